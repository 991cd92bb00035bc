"""How large a run is. Sizes follow from the system alone, never from a clock."""

from typing import Any

import numpy as np

from ato_gym.backlog_lp import targets_of
from ato_gym.evaluation.tally import Run
from ato_gym.simulation import simulator_for
from ato_gym.simulation.simulator import MAX_CELLS
from ato_gym.system import System
from ato_gym.validation import count, numbers, positive

# The most that a run may grow to unasked, in rough nanoseconds.
WORK = 1.5e10


def default_precision(system: System) -> float:
    return 0.003 if sum(system.bom.shape) <= 12 else 0.01


def first_run(
    system: System, review: str, copies: Any, periods: Any, warmup: Any, seed: Any, demand: Any
) -> Run:
    """The sizes that were given, and a pilot's for the rest."""
    simulator_for(review).check(system)
    whole, longest = review == "periodic", float(system.lead_times.max())
    if warmup is not None:
        warmup = count("warmup", warmup, 0) if whole else float(numbers("warmup", warmup, 0))
    if periods is not None:
        periods = count("periods", periods) if whole else positive("periods", periods)
    if demand is not None:
        length, histories = _replayed(system, review, demand)
        warmup, copies = warmup or 0, histories if copies is None else copies
        if warmup + (periods or 1e-9) > length and (whole or periods is None):
            raise ValueError(f"demand covers {length} periods; shorten warmup and periods to fit")
        periods = periods or length - warmup
    settle = 50 if whole else 50 / system.demand._baskets.weights.sum()
    usual = int(max(settle, 3 * longest)) if whole else float(f"{settle + 2 * longest:.2g}")
    if copies is None:
        load = work(system, review) * usual
        copies = min(
            1 << int(np.clip(np.log2(7e7 / load), 5, 11 if whole else 9)),
            _most_copies(system, review),
        )
    warmup = usual if warmup is None else warmup
    return Run(
        review, count("copies", copies), periods or 2 * usual, warmup, count("seed", seed, 0)
    )


def too_short(system: System, run: Run) -> float:
    """By what factor a run is too short to meet the rare stock-outs that good policies allow.

    Where waiting costs k times as much as holding, about one period in k is short, and those
    periods carry much of the cost. A run that meets none would report too low a cost.
    """
    holding = system.holding_costs @ system.bom
    counts = (holding > 0) & (system.demand.mean > 0)
    rarity = (system.backlog_costs[counts] / holding[counts]).max(initial=0)
    return float(100 * rarity / (run.copies * run.periods))


def grown(system: System, run: Run, factor: float, name: str) -> Run:
    """`run` with `periods` or `copies` multiplied by `factor`, as far as the budget allows."""
    # A large system's arrays outgrow the processor's caches, which `work` does not count.
    budget = WORK / (2.5 if len(system.components) > 500 else 1)
    most = budget / cost_of(system, run._replace(warmup=0))
    if name == "copies":
        most = min(budget / cost_of(system, run), _most_copies(system, run.review) / run.copies)
        return run._replace(copies=max(run.copies, int(run.copies * min(factor, most))))
    periods = max(run.periods, float(f"{run.periods * min(factor, most):.2g}"))
    return run._replace(periods=int(periods) if run.review == "periodic" else periods)


def cost_of(system: System, run: Run) -> float:
    """A rough time for a run, in ns."""
    calls = 1e5 * simulator_for(run.review).steps_per_period(system)
    each = work(system, run.review) * (1 if run.review == "periodic" else 3)
    return (run.warmup + run.periods) * (run.copies * each + calls)


def work(system: System, review: str) -> float:
    """A rough time for one period of one copy, in ns."""
    step = 12 * sum(system.bom.shape) + 4 * np.count_nonzero(system.bom)
    lp = targets_of(system).lp.work / 4
    return float((step + lp) * simulator_for(review).steps_per_period(system))


def _most_copies(system: System, review: str) -> int:
    return max(2, min(2**16, MAX_CELLS // 4 // simulator_for(review).footprint(system)))


def _replayed(system: System, review: str, demand: Any) -> tuple[int, int]:
    """How many periods a history covers, and for how many copies."""
    if review == "continuous":
        simulator_for(review)(system, 1).replay(demand)
        return int(demand[0][-1]) + 1, 1
    shape = numbers("demand", demand, whole=True).shape
    if len(shape) not in (2, 3) or not all(shape):
        raise ValueError(f"demand has shape {shape}; give (periods, {len(system.products)})")
    return shape[0], shape[1] if len(shape) == 3 else 1

"""How large a run is. Sizes follow from the system alone, never from a clock."""

from collections.abc import Collection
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
# Periods, or customers under continuous review, that a first warm-up lasts at least.
_SETTLING = 50
# A warm-up that was too short is followed by one this many times as long. A biased cost is worse
# than a wide interval, so the run may then take this many budgets.
_WARMUP_GROWTH, _WARMUP_BUDGETS = 3, 2
_LEAST_COPIES = 32
# A run grows by a little more than seems needed, and not at all for less than this gain.
_OVERSHOOT, _LEAST_GAIN = 1.3, 1.2
_FINEST_PRECISION = 1e-12


def precision_for(system: System, precision: Any) -> float:
    """The 95% half-width to aim for, over the cost."""
    if precision is None:
        return 0.003 if sum(system.bom.shape) <= 12 else 0.01
    if positive("precision", precision) < _FINEST_PRECISION:
        raise ValueError(f"precision is {precision:g}; no run reaches that, so try 0.001")
    return float(precision)


def first_run(
    system: System, review: str, copies: Any, periods: Any, warmup: Any, seed: Any, demand: Any
) -> Run:
    """The sizes that were given, and a pilot's for the rest."""
    simulator_for(review).check(system)
    whole = review == "periodic"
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
    usual = usual_warmup(system, review)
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


def usual_warmup(system: System, review: str) -> float:
    """Enough for most policies: a few lead times, and some dozens of periods or customers."""
    longest = float(system.lead_times.max())
    if review == "periodic":
        return int(max(_SETTLING, 3 * longest))
    return float(f"{_SETTLING / system.demand._baskets.weights.sum() + 2 * longest:.2g}")


def with_longer_warmup(system: System, run: Run, free: Collection[str]) -> Run | None:
    """The run to try after one that had not settled, or None if the budget allows none.

    The counted part stays at least as long as the warm-up, so that a slow drift still shows.
    """
    warmup = _rounded(run, max(_WARMUP_GROWTH * run.warmup, run.warmup + run.periods / 4))
    longer = run._replace(warmup=warmup)
    if "periods" in free:
        longer = longer._replace(periods=max(run.periods, warmup))
    # Every copy has to warm up, so a slow system is better served by a few long ones.
    while cost_of(system, longer) > _WARMUP_BUDGETS * _budget(system):
        if not {"periods", "copies"} <= set(free) or longer.copies < 2 * _LEAST_COPIES:
            return None
        longer = longer._replace(copies=longer.copies // 2)
    return longer


def with_more_samples(system: System, run: Run, free: Collection[str], factor: float) -> Run | None:
    """A run some `factor` times as large, or as large as the budget allows, if that is a gain."""
    larger = grown(system, run, _OVERSHOOT * factor, "periods" if "periods" in free else "copies")
    gain = larger.copies * larger.periods / (run.copies * run.periods)
    return larger if gain >= _LEAST_GAIN else None


def grown(system: System, run: Run, factor: float, name: str) -> Run:
    """`run` with `periods` or `copies` multiplied by `factor`, as far as the budget allows."""
    budget = _budget(system)
    most = budget / cost_of(system, run._replace(warmup=0))
    if name == "copies":
        most = min(budget / cost_of(system, run), _most_copies(system, run.review) / run.copies)
        return run._replace(copies=max(run.copies, int(run.copies * min(factor, most))))
    return run._replace(periods=max(run.periods, _rounded(run, run.periods * min(factor, most))))


def _budget(system: System) -> float:
    # A large system's arrays outgrow the processor's caches, which `work` does not count.
    return WORK / (2.5 if len(system.components) > 500 else 1)


def _rounded(run: Run, periods: float) -> float:
    """To two digits, and whole under periodic review."""
    rounded = float(f"{periods:.2g}")
    return int(rounded) if run.review == "periodic" else rounded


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

"""How large a run is. Sizes follow from the system and from earlier runs, never from a clock."""

import math
import os
from collections.abc import Collection
from typing import Any

import numpy as np

from ato_gym.evaluation.run import SPANS, Run, scored_cycle
from ato_gym.evaluation.staggering import draw_stagger, lot_cycles
from ato_gym.lp.targets import backlog_solver_of
from ato_gym.model.lots import lot_durations, may_strand_odd_units, usual_lots
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.simulation import simulator_for
from ato_gym.simulation.opening import Opening
from ato_gym.simulation.simulator import MAX_CELLS
from ato_gym.validation import count, numbers, positive

# The 95% half-width over the cost to aim for, up to so many components and products and beyond.
_SMALL_SYSTEM, _SMALL_PRECISION, _LARGE_PRECISION = 12, 0.003, 0.01
_FINEST_PRECISION = 1e-12
# Periods, or customers under continuous review, that a first warm-up lasts at least.
_SETTLING = 50
# A first run is staggered for the lots that swing by more than this share of a rough cost, if that
# takes at most the second share of the budget.
_NOTABLE_SWING, _FIRST_STAGGER_BUDGET = 1e-4, 1 / 4
# A first run has a power of two of copies within these limits. None has more than the last, or more
# than this share of the memory that a simulator may take.
_LEAST_COPIES, _MOST_FIRST_COPIES = 32, {"periodic": 2048, "continuous": 512}
_MOST_COPIES, _SHARE_OF_MEMORY = 2**16, 1 / 4
# A warm-up that was too short is followed by one this many times as long. A biased cost is worse
# than a wide interval, so the run may then take this many budgets.
_WARMUP_GROWTH, _WARMUP_BUDGETS = 3, 2
# A run grows by a little more than seems needed, and not at all for less than this gain.
_OVERSHOOT, _LEAST_GAIN = 1.3, 1.2
# A scouting run sees a cycle that repeats twice in it, such as two years of days. It takes at most
# this share of the budget.
_SCOUTING_PERIODS, _SCOUTING_COPIES, _SCOUTING_BUDGET = 2_400, 128, 1 / 4


def precision_for(system: System, precision: Any) -> float:
    """The 95% half-width to aim for, over the cost."""
    if precision is None:
        return _SMALL_PRECISION if sum(system.bom.shape) <= _SMALL_SYSTEM else _LARGE_PRECISION
    if positive("precision", precision) < _FINEST_PRECISION:
        raise ValueError(f"precision is {precision:g}; no run reaches that, so try 0.001")
    return float(precision)


def first_run(
    system: System,
    review: str,
    seed: Any,
    *,
    copies: Any = None,
    periods: Any = None,
    warmup: Any = None,
    demand: Any = None,
) -> Run:
    """The sizes that were given, checked, and a pilot's for the rest. A history is played whole."""
    simulator_for(review).check(system)
    is_periodic = review == "periodic"
    if warmup is not None:
        warmup = count("warmup", warmup, 0) if is_periodic else float(numbers("warmup", warmup, 0))
    if periods is not None:
        periods = count("periods", periods) if is_periodic else positive("periods", periods)
    if demand is not None:
        length, histories = _extent_of(system, review, demand)
        warmup, copies = warmup or 0, histories if copies is None else copies
        # Under continuous review a run may go on past the last customer.
        too_long = (
            warmup >= length if periods is None else is_periodic and warmup + periods > length
        )
        if too_long:
            raise ValueError(f"demand covers {length} periods; shorten warmup and periods to fit")
        periods = periods or length - warmup
    usual = usual_warmup(system, review)
    warmup = usual if warmup is None else warmup
    stagger = _first_stagger(system, warmup) if is_periodic and warmup and demand is None else 0
    if copies is None:
        copies = _first_copies(system, review, usual + stagger)
    return Run(
        review,
        count("copies", copies),
        periods or _in_whole_cycles(system, max(2 * usual, stagger // 2)),
        warmup,
        count("seed", seed, 0),
        stagger,
    )


def _first_stagger(system: System, warmup: float) -> int:
    """For the system's own lots. Tuning plays first runs only, so it must be right at once."""
    rough_cost = system.holding_costs @ (usual_lots(system) / 2 + system.lead_time_sd)
    budget = _FIRST_STAGGER_BUDGET * effort.scoring_budget(len(system.bom))
    longest = budget / effort_of(system, Run("periodic", _LEAST_COPIES, 0, 0, 0, stagger=1))
    staggers = (
        cycle.stagger
        for cycle in lot_cycles(system, warmup)
        if cycle.swing > _NOTABLE_SWING * rough_cost and cycle.stagger <= longest
    )
    return max(staggers, default=0)


def usual_opening(system: System, review: str, copies: int, seed: int) -> Opening:
    """For copies that a learner watches: the one that a first run would have."""
    lead_in, _ = draw_stagger(system, first_run(system, review, seed, copies=copies))
    return Opening(lead_in, may_strand_odd_units(system))


def usual_warmup(system: System, review: str) -> float:
    """Enough for most policies: a few lead times, and some dozens of periods or customers."""
    if review == "periodic":
        span = protection_interval(system).longest.max() + lot_durations(system).max()
        return int(max(_SETTLING, 3 * span, system.demand.cycle, system.demand.chain.settling))
    return _two_digits(
        review, _SETTLING / system.demand.baskets.rate + 2 * float(system.lead_times.max())
    )


def _in_whole_cycles(system: System, periods: float) -> float:
    """Rounded up, so that each span of the run has whole cycles."""
    unit = SPANS * scored_cycle(system)
    return periods if system.cycle == 1 else math.ceil(periods / unit) * unit


def scouting_run(system: System, run: Run, same_copies: bool) -> Run | None:
    """A long run, or None if `run` is as long, has no warm-up, or the budget does not allow it."""
    copies = run.copies if same_copies else min(run.copies, _SCOUTING_COPIES)
    scout = run._replace(copies=copies, periods=_in_whole_cycles(system, _SCOUTING_PERIODS))
    budget = _SCOUTING_BUDGET * effort.scoring_budget(len(system.bom))
    is_needed = run.warmup > 0 and run.periods < scout.periods
    return scout if is_needed and effort_of(system, scout) <= budget else None


def with_longer_warmup(
    system: System, run: Run, free: Collection[str], fades_in: float
) -> Run | None:
    """The run to try after one that had not settled, or None if the budget allows none.

    The counted part stays at least as long as the warm-up, so that a slow drift still shows.
    `fades_in` is as in `Drift`.
    """
    # What differed was the first quarter of the counted part, so that at least is given up.
    least = max(_WARMUP_GROWTH * run.warmup, run.warmup + run.periods / 4)
    for periods in (max(least, run.warmup + fades_in), least):
        warmup = _two_digits(run.review, periods)
        longer = run._replace(warmup=warmup, stagger=_WARMUP_GROWTH * run.stagger)
        if affordable := _affordable(system, longer, free, least_periods=warmup):
            return affordable
    return None


def with_stagger(system: System, run: Run, free: Collection[str], least: int) -> Run | None:
    """`run` with a stagger of at `least` so much, or None if the budget does not allow it."""
    stagger = math.ceil(_OVERSHOOT * least)  # a cycle's measured length varies from run to run
    return _affordable(system, run._replace(stagger=stagger), free, least_periods=stagger // 2)


def _affordable(
    system: System, longer: Run, free: Collection[str], least_periods: float
) -> Run | None:
    """Every copy has to warm up, so a slow system is better served by a few long ones."""
    if "periods" in free:
        periods = _in_whole_cycles(system, max(longer.periods, least_periods))
        longer = longer._replace(periods=periods)
    while effort_of(system, longer) > _WARMUP_BUDGETS * effort.scoring_budget(len(system.bom)):
        if not {"periods", "copies"} <= set(free) or longer.copies < 2 * _LEAST_COPIES:
            return None
        longer = longer._replace(copies=longer.copies // 2)
    return longer


def with_more_samples(system: System, run: Run, free: Collection[str], factor: float) -> Run | None:
    """A run some `factor` times as large, or as large as the budget allows, if that is a gain."""
    ways = {"periods": with_more_periods, "copies": _with_more_copies}
    # What is left of a cycle falls as 1 / periods, and not as its root. But how a copy's lots lie
    # to each other changes so slowly that only more copies average it out.
    prefers_copies = 0 < 2 * run.stagger <= run.periods
    if run.stagger and not prefers_copies and "periods" in free:
        factor = math.sqrt(factor)
    for size in reversed(ways) if prefers_copies else ways:
        if size in free:
            larger = ways[size](system, run, _OVERSHOOT * factor)
            if larger.copies * larger.periods >= _LEAST_GAIN * run.copies * run.periods:
                return larger
    return None


def with_more_periods(system: System, run: Run, factor: float) -> Run:
    """`run` with its periods multiplied by `factor`, as far as the budget allows."""
    counted = run._replace(warmup=0, stagger=0)
    affordable = effort.scoring_budget(len(system.bom)) / effort_of(system, counted)
    periods = _two_digits(run.review, run.periods * min(factor, affordable))
    return run._replace(periods=_in_whole_cycles(system, max(run.periods, periods)))


def effort_of(system: System, run: Run) -> float:
    """In the units of `runtime.effort`, with the lead-in and the latest copy's delay."""
    steps = simulator_for(run.review).steps_per_period(system)
    per_period = effort.run_period(_copy_period(system, run.review), steps, run.copies, run.review)
    return (2 * run.stagger + run.warmup + run.periods) * per_period


def _with_more_copies(system: System, run: Run, factor: float) -> Run:
    affordable = effort.scoring_budget(len(system.bom)) / effort_of(system, run)
    factor = min(factor, affordable, _most_copies(system, run.review) / run.copies)
    return run._replace(copies=max(run.copies, int(run.copies * factor)))


def _copy_period(system: System, review: str) -> float:
    """The effort of one period of one copy."""
    (n, m), entries = system.bom.shape, np.count_nonzero(system.bom)
    step = effort.copy_step(n, m, int(entries), backlog_solver_of(system).lp.effort)
    return step * simulator_for(review).steps_per_period(system)


def _first_copies(system: System, review: str, warmup: float) -> int:
    affordable = effort.PILOT_WARMUP / (_copy_period(system, review) * warmup)
    copies = 1 << int(np.log2(np.clip(affordable, _LEAST_COPIES, _MOST_FIRST_COPIES[review])))
    return min(copies, _most_copies(system, review))


def _most_copies(system: System, review: str) -> int:
    fit = int(_SHARE_OF_MEMORY * MAX_CELLS) // simulator_for(review).footprint(system)
    return max(2, min(_MOST_COPIES, fit))


def _two_digits(review: str, periods: float) -> float:
    """Whole under periodic review."""
    rounded = float(f"{periods:.2g}")
    return int(rounded) if review == "periodic" else rounded


def _extent_of(system: System, review: str, demand: Any) -> tuple[int, int]:
    """How many periods a history covers, and for how many copies."""
    if review == "continuous":
        simulator_for(review)(system, 1).replay(demand)  # checks it
        return int(demand[0][-1]) + 1, 1
    if isinstance(demand, str | os.PathLike):
        raise ValueError(f"demand is the path {demand}; give ato_gym.load_history of that")
    shape = numbers("demand", demand, whole=True).shape
    if len(shape) not in (2, 3) or not all(shape):
        raise ValueError(f"demand has shape {shape}; give (periods, {len(system.products)})")
    return shape[0], shape[1] if len(shape) == 3 else 1

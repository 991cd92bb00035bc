"""Backlog costs from fill-rate targets, and what a point of service costs.

A newsvendor is short in the share h / (h + b) of periods, so a product's share of late units goes
about as 1/b. Each round simulates a policy, and multiplies b by that share over the one allowed.

Rounds under levels for single components, which need no tuning, set the costs against each other.
Rounds under `best-ibs` then move all by one factor, until the product that is worst served meets
its target. Only a common factor is safe there: a shortage of a shared part falls on the cheapest
product, so raising one cost passes it on to the next. Other products may therefore end above their
targets.
"""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from ato_gym import baselines
from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.ordering.scheduled import Scheduled
from ato_gym.baselines.ordering.single_items import solved_targets
from ato_gym.baselines.rule import Baseline, Rule
from ato_gym.evaluation import sizing
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.evaluation.score import Difference
from ato_gym.evaluation.tally import Tally, tally_of
from ato_gym.files import SystemLike, as_system
from ato_gym.files.problems import some
from ato_gym.files.reading import Reading
from ato_gym.files.tables.prices import TARGET_RANGE, rough_backlog_costs
from ato_gym.files.tables.time_units import periods_a_year
from ato_gym.intervals import ratio_of_means, with_error
from ato_gym.runtime import effort
from ato_gym.simulation import Policy, natural_review
from ato_gym.system import System
from ato_gym.validation import Array, nearest, numbers, refuse

_SEED = 5 * TUNING_SEED
# Tuned rounds go on up to the last figure while none has met the targets.
_ROUGH_ROUNDS, _TUNED_ROUNDS, _MOST_TUNED_ROUNDS = 6, 5, 10
# A rough round takes this power of its step, since neighbours move too. No step exceeds the second.
_DAMPING, _LONGEST_STEP = 0.6, 4
# The worst served product is to have between these shares of the late units that it is allowed.
# Whole levels may jump over so narrow a band, and then the nearest below it stands.
_BAND = (0.94, 1.02)
# The price of service is measured by raising levels so many σ√L, about a point at 95%.
_RISE = 0.1


def meet_targets(system: SystemLike, fill_rates: Any) -> System:
    """The system with backlog costs under which `best-ibs` ships these shares of units at once.

    `fill_rates` is one share for all products, or one for each, with None to keep its cost. They
    are met under the system's own demand law. It takes as long as tuning `best-ibs` a few times.
    """
    system = as_system(system)
    entries = list(fill_rates) if np.iterable(fill_rates) else [fill_rates] * len(system.products)
    if len(entries) != len(system.products):
        wanted = f"give {len(system.products)}, or one for all"
        raise ValueError(f"fill_rates has {len(entries)} entries; {wanted}")
    is_kept, (lowest, highest) = np.array([each is None for each in entries]), TARGET_RANGE
    targets = numbers("fill_rates", [lowest if each is None else each for each in entries], 1)
    remedy = f"it must be a share from {lowest} to {highest}"
    refuse("fill_rates", targets, (targets < lowest) | (targets > highest), remedy, system.products)
    remedy = "this product's sales are lost, so it has no backlog cost; give None"
    refuse("fill_rates", targets, system.loses & ~is_kept, remedy, system.products)
    return _with_targets_met(system, np.where(is_kept, np.nan, targets))


def settled(files: Reading) -> Reading:
    """`files` with the backlog costs that meet their targets, if they have any."""
    if files.targets is None:
        return files
    warnings.warn(
        "backlog costs were found at which best-ibs meets each service_level under steady "
        "demand; ato-gym check shows them, and its --save keeps them",
        stacklevel=2,
    )
    return files._replace(system=_with_targets_met(files.system, files.targets))


def price_of_service(system: SystemLike) -> Difference:
    """The holding cost per period of one more point of fill rate, over all products together.

    It is measured beside `best-ibs`'s levels under the system's own law, with its 95% half-width,
    and is NaN if a little more stock gains no service.
    """
    system = as_system(system)
    policy = baselines.make("best-ibs", system)
    rise = np.maximum(nearest(_RISE * system.lead_time_sd), system.mean_usage > 0)
    higher: Rule
    if isinstance(policy.ordering, Scheduled):
        higher = policy.ordering.targets._replace(levels=policy.levels + rise).rule(system)
    else:
        higher = BaseStock(system, policy.levels + rise)
    before, after = (
        service_tally(system, each) for each in (policy, Baseline(higher, policy.allocation))
    )
    costs = (after.costs - before.costs)[0].mean(axis=0)
    points = 100 * (before.late - after.late).sum(axis=0) / before.demand.sum(axis=0).mean()
    return Difference(*ratio_of_means(costs, points))


def price_in_words(files: Reading) -> str:
    price, period = price_of_service(files.system), files.period or "day"
    if np.isnan(price.value):
        return "A little more stock than best-ibs holds would gain no service."
    yearly = with_error(*(each * periods_a_year(period) for each in price))
    return (
        f"One more point of fill rate, over all products, costs {with_error(*price)} a {period} in "
        f"holding, or {yearly} a year, under steady demand."
    )


def _with_targets_met(system: System, targets: Array) -> System:
    found, unmet = _search(rough_backlog_costs(system, targets), targets.tobytes())
    if unmet:
        warnings.warn(
            f"no backlog cost was found that meets the service target of {some(unmet)}; "
            "lower it, or give that product a backlog cost",
            stacklevel=3,
        )
    return found


# A command, or a program that passes a path around, may load one file several times.
@lru_cache(maxsize=4)
def _search(system: System, packed_targets: bytes) -> tuple[System, list[str]]:
    """The system found, and the products that miss their targets even so."""
    allowed = 1 - np.frombuffer(packed_targets)
    is_set = ~np.isnan(allowed) & system.sells
    if not is_set.any():
        return system, []

    def lateness(policy: Policy) -> Array:
        """Each product's late units over those allowed, or 0."""
        tally = service_tally(system, policy, _SEED)
        late = tally.late.sum(axis=1) / np.maximum(tally.demand.sum(axis=1), np.finfo(float).tiny)
        return np.where(is_set, late / allowed, 0)

    def times(factors: Array) -> System:
        steps = np.where(is_set, np.clip(factors, 1 / _LONGEST_STEP, _LONGEST_STEP), 1)
        return system.replace(backlog_costs=system.backlog_costs * steps)

    for k in range(_ROUGH_ROUNDS):
        system = times(lateness(_untuned(system)) ** (_DAMPING * (1 - k / _ROUGH_ROUNDS)))
    tried: list[tuple[Array, System]] = []
    lowest, highest = _BAND
    for done in range(1, _MOST_TUNED_ROUNDS + 1):
        tried.append((late := lateness(baselines.make("best-ibs", system)), system))
        has_met = any(each.max() <= highest for each, _ in tried)
        if lowest <= late.max() <= highest or (has_met and done >= _TUNED_ROUNDS):
            break
        system = times(late.max() / np.mean(_BAND))
    if meeting := [each for each in tried if each[0].max() <= highest]:
        return max(meeting, key=lambda each: each[0].max())[1], []
    late, system = min(tried, key=lambda each: each[0].max())
    return system, [system.products[i] for i in np.flatnonzero(late > highest)]


def _untuned(system: System) -> Policy:
    """`iss`, unless there are lots. It ignores those, and would hardly ever be short."""
    if (system.lots.least == 1).all():
        return baselines.make("iss", system)
    return baselines.make(solved_targets(system, False).rule(system), system)


def service_tally(system: System, policy: Policy, seed: int = 0) -> Tally:
    """Of a run that every policy shares, and that is long enough for fill rates."""
    run = sizing.first_run(system, natural_review(system), seed)
    longer = int(effort.SERVICE_ROUND / sizing.effort_of(system, run))
    run = run._replace(periods=run.periods * max(longer, 1))
    return tally_of(system, policy, run, with_controls=False)

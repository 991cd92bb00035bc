"""Service targets for planners, and what a point of service costs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ato_gym.baselines.names import make_baseline
from ato_gym.baselines.rule import Baseline
from ato_gym.baselines.service import service_tally, with_targets_met
from ato_gym.evaluation.score import Difference
from ato_gym.files.inputs import LoadedInputs
from ato_gym.importers.prices import TARGET_RANGE
from ato_gym.importers.time_units import periods_a_year
from ato_gym.intervals import ratio_of_means, with_error
from ato_gym.loading import SystemLike, as_system
from ato_gym.model.system import System
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.store import stored
from ato_gym.validation import nearest, numbers, refuse

# The price of service is measured by raising levels so many σ√L, about a point at 95%.
_RISE = 0.1


def meet_targets(system: SystemLike, fill_rates: Any) -> System:
    """The system with backlog costs under which `best-ibs` ships these shares of units at once.

    `fill_rates` is one share for all products, or one for each, with None to keep its cost. They
    are met under the system's own demand law. It takes as long as tuning `best-ibs` twice.
    """
    system = as_system(system)
    if isinstance(fill_rates, Mapping):
        raise ValueError("fill_rates is a dict; give a list, in the order of system.products")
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
    return with_targets_met(system, np.where(is_kept, np.nan, targets))


def price_of_service(system: SystemLike) -> Difference:
    """What one more percentage point of the overall fill rate costs, in holding per period.

    It is measured beside `best-ibs`'s levels under the system's own law, with its 95% half-width,
    and is NaN if a little more stock gains no service.
    """
    return _price_of_service(as_system(system))


@stored
def _price_of_service(system: System) -> Difference:
    policy = make_baseline("best-ibs", system)
    rise = np.maximum(nearest(_RISE * system.lead_time_sd), system.mean_usage > 0)
    higher = OrderUpToRule.nearest_to(policy.ordering).replace(levels=policy.levels + rise)
    before, after = (
        service_tally(system, each) for each in (policy, Baseline(higher, policy.allocation))
    )
    costs = (after.costs - before.costs)[0].mean(axis=0)
    points = 100 * (before.late - after.late).sum(axis=0) / before.demand.sum(axis=0).mean()
    return Difference(*ratio_of_means(costs, points))


def price_in_words(files: LoadedInputs) -> str | None:
    """`price_of_service` as a sentence, for files that state service targets, and else None."""
    if files.targets is None:
        return None
    price, period = price_of_service(files.system), files.period or "day"
    if np.isnan(price.value):
        return "A little more stock than best-ibs holds would gain no service."
    yearly = with_error(*(each * periods_a_year(period) for each in price))
    return (
        f"One more point of fill rate, over all products, costs {with_error(*price)} a {period} in "
        f"holding, or {yearly} a year, under steady demand."
    )

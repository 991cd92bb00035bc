"""What policies would have cost: fit on the first part of an order history, and replay the rest."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ato_gym.demand import Demand, Seasonal
from ato_gym.evaluation import Score, compare
from ato_gym.files.loading import read
from ato_gym.files.options import Options
from ato_gym.files.subunits import in_users_units
from ato_gym.planning.policies import OWN_LEVELS, policy_named, uses_own_levels
from ato_gym.system import System

DEFAULT_POLICIES = ("best-ibs", "iss", "ibs")
# The end of the fitted part is played first, uncounted, to fill each policy's pipelines. It lasts
# this many of the longest lead times.
_WARMUP_LEAD_TIMES = 3


class Outcome(NamedTuple):
    """Costs are per period, but `total` and `saved`, which is over the planner's own levels."""

    cost: float
    holding_cost: float
    backlog_cost: float
    unstable: bool
    total: float
    fill_rate: float
    saved: float | None
    levels: list[float] | None
    warnings: tuple[str, ...]
    order_cost: float
    lost_sale_cost: float


class Backtest(NamedTuple):
    """`system` is the fitted one. `reference` names the policy with the planner's own levels."""

    system: System
    period: str | None
    fitted: int
    replayed: int
    outcomes: dict[str, Outcome]
    reference: str | None


def backtest(
    source: str, names: Sequence[str], levels: str | None, fit: float, options: Options
) -> Backtest:
    """`fit` is the share of the history to fit on.

    Nothing of the rest reaches any policy's levels.
    """
    files = read(source, options)
    whole, history, period = files.system, files.history, files.period
    if history is None:
        raise ValueError(f"{source} has no order history to replay; add the table orders")
    series = history.series()
    fitted = int(len(series) * fit) if 0 < fit < 1 else 0
    if not fitted:
        raise ValueError(f"--fit is {fit:g} of {len(series)} periods; both parts need at least one")
    law: Demand = history.law(fitted)
    if isinstance(whole.demand, Seasonal):
        law = Seasonal.fitted(law, whole.demand.factors, fitted)
    system, names = whole.replace(demand=law), list(names or DEFAULT_POLICIES)
    if levels is not None and not any(map(uses_own_levels, names)):
        names.append(OWN_LEVELS)
    policies = {
        name: policy_named(name, files._replace(system=system), levels, options) for name in names
    }
    warmup = min(fitted, int(_WARMUP_LEAD_TIMES * system.lead_times.max()))
    # The history's first period is time 0 of the season and of the order days.
    warmup += (fitted - warmup) % system.cycle
    scores = compare(system, policies, demand=series[fitted - warmup :], warmup=warmup)
    reference = next(filter(uses_own_levels, names), None)
    outcomes = {
        name: _outcome(score, policies[name], scores[reference] if reference else None)
        for name, score in scores.items()
    }
    return Backtest(system, period, fitted, len(series) - fitted, outcomes, reference)


def _outcome(score: Score, policy: Any, reference: Score | None) -> Outcome:
    return Outcome(
        cost=score.cost,
        holding_cost=score.holding_cost,
        backlog_cost=score.backlog_cost,
        unstable=score.unstable,
        total=score.cost * score.periods,
        fill_rate=score.overall_fill_rate,
        saved=None if reference is None else (reference.cost - score.cost) * score.periods,
        levels=in_users_units(score.system, policy.levels) if hasattr(policy, "levels") else None,
        warnings=score.run_warnings,
        order_cost=score.order_cost,
        lost_sale_cost=score.lost_sale_cost,
    )

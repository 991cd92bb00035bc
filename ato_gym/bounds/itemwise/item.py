"""One component on its own, with its order rules, order costs, delays, season and regimes.

A *stage* is an order day. The position y after ordering then is what the component lives on from
the arrival of that order to the arrival of the next. Each such instant comes L + r + o periods
later, for r below `order_every` and o periods' orders overdue. With the usage X up to that instant,
and a cost β for each unit short, the stage costs

    G(y) = Σ over those instants of E[h·(y − X)⁺ + β·(X − y)⁺],

which is a newsvendor's cost over a mixture of windows. Under regimes, which must be seen, there is
a G for each regime in which the order is placed.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ato_gym.bounds.itemwise.stage import StageCost
from ato_gym.model.demand.modulated import ModulatedUsage
from ato_gym.model.demand.usage import Pmf, Usage, mixed
from ato_gym.model.newsvendor import cost_factor
from ato_gym.model.protection import interval_moments, protection_interval, usage_variance_over
from ato_gym.model.suppliers import overdue_law
from ato_gym.model.system import System
from ato_gym.runtime.derived import per_system
from ato_gym.validation import Array, frozen

# Tails are cut at this chance, times h / β.
_NEGLIGIBLE, _RAREST = 1e-11, 1e-19
# A law is good enough if it misplaces this many times that.
_NOISE = 1e3
# About how many standard deviations a table of a law spans.
_SDS_TABULATED = 16


class Move(NamedTuple):
    """The chances of each `usage` up to the next order day, together with the regime then."""

    regime: int
    next_regime: int
    usage: Pmf


class Item:
    """Component j of a system, with the cost β = `shortage` for each unit short in a period.

    With `informed`, a policy may act on the delays that it has seen.

    | attribute | meaning |
    |---|---|
    | `component` | j |
    | `lead`, `every` | the lead time, and the periods between order days |
    | `least`, `pack`, `most` | the orders allowed, as in `Lots` |
    | `is_limited`, `forced_orders` | whether it has a capacity, and the order rate that forces |
    | `mean`, `sd` | of one period's usage |
    | `regime_shares` | the regimes' long-run law; a single 1 where there are none |
    | `may_be_lost` | whether a product whose customers leave needs it |
    | `critical_ratio` | β / (β + h) |
    """

    def __init__(self, system: System, j: int, shortage: float, *, informed: bool = False) -> None:
        self._system, self.component, self.shortage = system, j, shortage
        self.name = system.components[j]
        self.holding, self.order_cost = float(system.holding_costs[j]), float(system.order_costs[j])
        self.lead, self.every = int(system.lead_times[j]), int(system.order_every[j])
        self.least, self.pack, self.most = (int(sizes[j]) for sizes in system.lots)
        self.is_limited = bool(system.lots.is_limited[j])
        self.forced_orders = float(forced_orders(system)[j])
        self.may_be_lost = bool(system.in_lost_products[j])
        self.critical_ratio = shortage / (shortage + self.holding)
        self.mean, self.sd = float(system.mean_usage[j]), float(system.usage_sd[j])
        self.regime_shares, self._joint_laws = system.demand.chain.stationary, dict[int, Pmf]()
        chances = system.delays[j]
        overdue = _least_overdue_law(chances, self.lead) if informed else overdue_law(chances)
        # How many instants, on average, lie L, L + 1, ... periods after the order.
        self.weights = np.convolve(np.ones(self.every), overdue)
        moments = interval_moments(self.lead, self.every, overdue / (overdue.sum() or 1))
        # The mixture's mean length, and the standard deviation of its usage in an average season.
        self.mean_window = float(moments[0])
        of_regimes = protection_interval(system).of_regimes[j]
        self.window_sd = math.sqrt(usage_variance_over(self.mean, self.sd, *moments) + of_regimes)
        self._tail = max(_NEGLIGIBLE * min(self.holding / shortage, 1), _RAREST)

    @property
    def order_days(self) -> range:
        """The stages of one common cycle of the season and the order days."""
        return range(0, math.lcm(self._system.demand.cycle, self.every), self.every)

    @property
    def phases(self) -> Array:
        """The phase of demand in each stage and regime, as (stages, regimes)."""
        in_season = self._system.demand.phase_at(np.array(self.order_days))
        return in_season[:, None] + np.arange(len(self.regime_shares))

    @property
    def regime_moves(self) -> tuple[Array, Array]:
        """The regimes' transitions, and each one's mean usage in a period."""
        demand = self._system.demand
        return demand.chain.transitions, demand.means @ self._system.bom[self.component]

    @property
    def long_run_variance(self) -> float:
        """Per period, of the usage over a long time."""
        return float(self._system.long_run_variance[self.component])

    @property
    def pack_step(self) -> int:
        """The greatest common divisor of the pack and of all that a cycle's usage can be."""
        baskets = self._system.demand.baskets
        sizes = (baskets.sizes @ self._system.bom[self.component])[baskets.weights > 0].tolist()
        if not baskets.poisson:  # each period brings exactly one basket
            sizes = [sizes[0] * self.order_days.stop, *(size - sizes[0] for size in sizes)]
        return math.gcd(self.pack, *sizes)

    @property
    def season_swing(self) -> float:
        """How far the usage so far runs ahead of its average in a cycle, and falls behind."""
        return float(
            np.ptp(self._system.demand.running_surplus(self._system.bom[[self.component]]))
        )

    @property
    def table_size(self) -> float:
        """About how many numbers the laws of one stage have."""
        longest, demand = self.lead + len(self.weights), self._system.demand
        width = 1 + _SDS_TABULATED * self.sd * math.sqrt(longest)
        if demand.has_regimes:
            width += longest * float(np.ptp(demand.means @ self._system.bom[self.component]))
        return len(self.weights) * width * len(self.regime_shares) ** 2

    def usage(self, day: int, periods: int, regime: int = 0) -> Pmf:
        """The law of the usage in so many periods after `day`, which had this `regime`."""
        system, row = self._system, self._system.bom[self.component]
        if system.demand.has_regimes:
            first, chances = self._joint_law(periods)
            return Pmf(first, chances[regime].sum(axis=0)).trimmed()
        if system.demand.cycle > 1:
            usage = system.demand.baskets_over(day + 1, periods).usage(row)
        else:
            usage = self._steady_usage
        return usage.pmf(periods, self._tail, noise=_NOISE * self._tail)

    def moves(self, day: int) -> list[Move]:
        """From the order day `day` to the next: a move for each pair of regimes that can occur."""
        if not self._system.demand.has_regimes:
            return [Move(0, 0, self.usage(day, self.every))]
        first, chances = self._joint_law(self.every)
        pairs = np.argwhere(chances.any(axis=2)).tolist()
        return [Move(r, q, Pmf(first, chances[r, q]).trimmed()) for r, q in pairs]

    def _joint_law(self, periods: int) -> Pmf:
        if periods not in self._joint_laws:
            usage = ModulatedUsage(self._system.demand, self._system.bom[self.component])
            self._joint_laws[periods] = usage.joint(periods, self._tail)
        return self._joint_laws[periods]

    @cached_property
    def _steady_usage(self) -> Usage:
        return self._system.demand.baskets.usage(self._system.bom[self.component])

    def mixture(self, day: int, regime: int = 0) -> Pmf:
        """The windows' laws, added with their weights. The total is about `every`, not 1."""
        lengths = np.flatnonzero(self.weights)
        laws = [self.usage(day, self.lead + extra, regime) for extra in lengths.tolist()]
        return mixed(laws, self.weights[lengths])

    def best_level(self, mixture: Pmf) -> int:
        """The level at which G is least: the mixture's quantile at the critical ratio."""
        return self._newsvendor(mixture).best_level

    def stage_costs(self) -> list[list[StageCost]]:
        """G for each of the `order_days` and each regime."""
        regimes = range(len(self.regime_shares))
        return [
            [self._newsvendor(self.mixture(day, r)) for r in regimes] for day in self.order_days
        ]

    def _newsvendor(self, mixture: Pmf) -> StageCost:
        return StageCost(mixture.values, mixture.probabilities, self.holding, self.shortage)

    @property
    def usual_lot(self) -> float:
        """The economic order quantity with backorders, within the order rules."""
        holding = self.holding or np.inf
        economic = np.sqrt(2 * self.order_cost * self.mean * (1 / holding + 1 / self.shortage))
        return float(np.clip(economic, self.least, self.most))

    def rough_cost(self, shortages: Array | None = None) -> Array:
        """A guess at the least cost per period, less that of the `forced_orders`.

        It is for the item's own β, or for each of `shortages`. The costs of a normal newsvendor and
        of the economic lot are added in squares, as independent noise would be.
        """
        shortage = self.shortage if shortages is None else shortages
        both = self.holding + shortage
        stock_outs = np.clip(self.holding / both, _RAREST, 1 - 1e-15)
        safety = both * self.window_sd * cost_factor(stock_outs)
        per_unit = self.holding * shortage / both / 2
        economic = np.sqrt(self.order_cost * self.mean / np.maximum(per_unit, _RAREST))
        lot, cycle_usage = np.clip(economic, self.least, self.most), self.mean * self.every
        orders = self.order_cost * (self.mean / np.maximum(lot, cycle_usage) - self.forced_orders)
        return np.hypot(safety, orders + per_unit * np.maximum(lot - cycle_usage, 0))


@per_system
def forced_orders(system: System) -> Array:
    """By component, the fewest orders per period in the long run: 0 without a capacity.

    No order exceeds the whole packs within the capacity. With fewer orders than this, the backlog
    and so the cost would grow without end.
    """
    return frozen(system.lots.is_limited * system.waiting_usage / system.lots.most)


def _least_overdue_law(chances: tuple[float, ...], lead: int) -> Array:
    """No more than the chances of 0, 1, ... overdue periods a lead time on, whatever is known now.

    An order placed i ≥ L periods ago may be seen to be overdue, and so to have d > i − L. It must
    have d ≤ o + i for today's order to be the last one that has come, o periods late. Only the
    oldest overdue order tells of its delay. With delays of at most L, this is the long-run law.
    """
    longest, in_time = len(chances) - 1, np.minimum(np.cumsum(chances), 1)
    law = overdue_law(chances)
    for overdue in np.flatnonzero(law[: max(longest - lead, 0)]).tolist():
        ages = np.arange(lead, longest - overdue)
        excluded, allowed = in_time[ages - lead], in_time[ages + overdue]
        law[overdue] *= ((allowed - excluded) / (1 - excluded) / allowed).min()
    return law

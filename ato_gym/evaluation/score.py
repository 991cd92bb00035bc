"""What a run shows about a policy."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ato_gym import bounds
from ato_gym.evaluation.tally import Run, Tally
from ato_gym.intervals import half_width, percent, with_error
from ato_gym.system import System
from ato_gym.validation import Array, frozen, one_of

_SHOWN = 12


class Difference(NamedTuple):
    """A mean difference in cost on common demand, with its 95% half-width."""

    value: float
    error: float


class Score:
    """A policy's long-run cost per period. `error_of(name)` is the 95% half-width of any figure.

    | attribute | meaning |
    |---|---|
    | `cost`, `error`, `costs` | the mean, its half-width, and one mean per copy |
    | `holding_cost`, `backlog_cost` | the two parts of `cost` |
    | `fill_rates`, `waits` | by product: the share served at once, and the mean wait in periods |
    | `gap`, `gap_to_tightest` | cost over C* or over `bounds.tightest`, less 1 |
    | `mismatch`, `allocation` | the two parts of `gap`: lost by ordering, and by serving |
    | `perfect_cost` | what the same orders would cost under perfect allocation |
    | `unstable` | the cost kept growing, so the figures describe this run and no long run |
    | `review`, `copies`, `periods`, `warmup`, `seed` | the run |

    A product with no demand has NaN for its fill rate and wait. One history has no half-width.
    """

    def __init__(self, system: System, run: Run, tally: Tally, replayed: bool = False) -> None:
        self.system, self._run, self._tally, self._replayed = system, run, tally, replayed
        self.review, self.copies, self.periods, self.warmup, self.seed = run
        self.costs = frozen(tally.costs[0] + tally.costs[1])
        self.cost = float(self.costs.mean())
        self.holding_cost, self.backlog_cost, self.perfect_cost = tally.costs.mean(axis=1).tolist()
        demand, late, backlog = tally.products.mean(axis=2)
        self._demand = np.where(demand > 0, demand, np.nan)
        self.fill_rates, self.waits = 1 - late / self._demand, backlog / self._demand
        self._one_history = replayed and bool(np.ptp(tally.products[0], axis=1).max() == 0)
        self.error = self._half_width(self.costs)
        self.unstable = _keeps_growing(tally.spans, self._one_history)

    @property
    def gap(self) -> float:
        return _over(self.cost, self._c_star.value) - 1

    @property
    def gap_to_tightest(self) -> float:
        return _over(self.cost, self._tightest.value) - 1

    @property
    def mismatch(self) -> float:
        return _over(self.perfect_cost, self._c_star.value) - 1

    @property
    def allocation(self) -> float:
        return self.gap - self.mismatch

    def error_of(self, name: str) -> Any:
        """The 95% half-width of the figure `name`. That of a gap includes the bound's."""
        holding, backlog, perfect = self._tally.costs
        plain = {"cost": self.costs, "holding_cost": holding, "backlog_cost": backlog}
        plain["perfect_cost"] = perfect
        relative = {"gap": self.costs, "gap_to_tightest": self.costs, "mismatch": perfect}
        relative["allocation"] = self.costs - perfect
        demand, late, waiting = self._tally.products
        ratios = {"fill_rates": (late, 1 - self.fill_rates), "waits": (waiting, self.waits)}
        one_of("figure", name, [*plain, *relative, *ratios])
        if name in plain:
            return self._half_width(plain[name])
        if name in ratios:
            top, ratio = ratios[name]
            residuals = top - ratio[:, None] * demand
            return np.array([self._half_width(row) for row in residuals]) / self._demand
        bound = self._tightest if name == "gap_to_tightest" else self._c_star
        inherited = relative[name].mean() * bound.error / (bound.value or 1)
        return float(np.hypot(self._half_width(relative[name]), inherited) / (bound.value or 1))

    def minus(self, other: "Score") -> Difference:
        """How much more this policy costs than `other`, copy by copy."""
        if (self.system, self._run, self._replayed) != (other.system, other._run, other._replayed):
            raise ValueError(
                f"the scores come from different runs, {self._run} and {other._run}; "
                "use ato_gym.compare, or give both the same system, sizes and seed"
            )
        return Difference(self.cost - other.cost, self._half_width(self.costs - other.costs))

    @cached_property
    def _c_star(self) -> bounds.Bound:
        return bounds.c_star(self.system)

    @cached_property
    def _tightest(self) -> bounds.Bound:
        return bounds.tightest(self.system)

    def _half_width(self, samples: Array) -> float:
        return float("nan") if self._one_history else half_width(samples)

    def __repr__(self) -> str:
        flag = ", unstable" if self.unstable else ""
        return f"Score(cost {with_error(self.cost, self.error)}{flag})"

    def __str__(self) -> str:
        def shown(name: str, form: Any = with_error) -> str:
            return form(getattr(self, name), self.error_of(name))

        lines = ["UNSTABLE: the cost keeps growing; these figures hold for this run only"]
        lines = lines * self.unstable + [
            f"cost per period  {shown('cost')}",
            f"  holding        {shown('holding_cost')}",
            f"  backlog        {shown('backlog_cost')}",
        ]
        if not self.unstable and not self._replayed:
            lines += [
                f"gap to C*        {shown('gap', percent)}",
                f"  mismatch       {shown('mismatch', percent)}",
                f"  allocation     {shown('allocation', percent)}",
                f"gap to tightest  {shown('gap_to_tightest', percent)}",
            ]
        fills, waits = self.error_of("fill_rates"), self.error_of("waits")
        for i, name in enumerate(self.system.products[:_SHOWN]):
            fill, wait = percent(self.fill_rates[i], fills[i]), with_error(self.waits[i], waits[i])
            sells = self._demand[i] > 0
            lines.append(
                f"{name:<16} " + (f"fill rate {fill}, wait {wait}" if sells else "no demand")
            )
        if self.system.products[_SHOWN:]:
            lines.append(f"... and {len(self.system.products) - _SHOWN} more products")
        size = f"{self.copies:,} copies of {self.periods:,g} periods after {self.warmup:,g}"
        return "\n".join([*lines, f"{size}, {self.review} review, seed {self.seed}; ± is 95%"])


def _over(cost: float, bound: float) -> float:
    return cost / bound if bound > 0 else 1.0 if cost <= 0 else float("inf")


def _keeps_growing(spans: Array, one_history: bool) -> bool:
    """Whether cost rises from quarter to quarter, by more than noise and a start-up explain."""
    if one_history or spans.shape[1] < 8:
        means = spans.mean(axis=1)
        return bool((np.diff(means) > 0).all() and means[-1] > 1.5 * means[2])
    quarters = spans.reshape(4, 2, -1).mean(axis=1)
    rise, means = quarters[3] - quarters[1], quarters.mean(axis=1)
    clear = rise.mean() > max(2 * half_width(rise), 0.03 * means.mean())
    return bool(clear and (np.diff(means) > 0).all())

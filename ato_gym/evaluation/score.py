"""What a run shows about a policy."""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from ato_gym.bounds import two_stage
from ato_gym.bounds.bound import Bound
from ato_gym.bounds.ranking import tightest_of
from ato_gym.bounds.two_stage import c_star_of
from ato_gym.catalogue.members import ReferenceCost
from ato_gym.evaluation import gaps
from ato_gym.evaluation.controls import apply_control_variates
from ato_gym.evaluation.drift import Drift, cycles_in_step, drift_of
from ato_gym.evaluation.gaps import Estimate
from ato_gym.evaluation.rarity import Shortfall, shortfall_of
from ato_gym.evaluation.reference_costs import reference_cost_of
from ato_gym.evaluation.run import Run, scored_cycle
from ato_gym.evaluation.tally import Tally
from ato_gym.frames import data_frame
from ato_gym.grids import Grid, as_html
from ato_gym.intervals import half_width, percent, with_error
from ato_gym.model.system import System
from ato_gym.simulation.decisions import COST_NAMES, charged_costs
from ato_gym.validation import Array, TooLarge, frozen, one_of

if TYPE_CHECKING:
    from pandas import DataFrame

_SHOWN_PRODUCTS = 12
COSTS = ("cost", *COST_NAMES, "perfect_cost")
GAPS = ("gap", "gap_to_tightest", "gap_to_reference", "mismatch", "allocation")
_SERVICE = ("fill_rates", "waits")
_UNSTABLE = "UNSTABLE: these figures hold for this run only"
NO_GAP_TO_C_STAR = "there is no gap to C*"
_REPLAYED = "the bounds hold for the system's demand law and not for a history, so there is no gap"
_REPLAYED_REGIMES = (
    "a history has no regimes, so those that the policy saw were drawn and tell nothing of it; "
    "give observed=False to have them inferred from the history"
)


class Difference(Estimate):
    """A difference in cost per period on the same customers.

    It is a pair of the `value` and its 95% half-width, the `error`.
    """


class Score:
    """A policy's long-run cost per period. `error_of(name)` is the 95% half-width of any figure.

    | attribute | meaning |
    |---|---|
    | `cost`, `error`, `costs` | the mean, its half-width, and one estimate per copy |
    | `plain_costs` | each copy's mean before control variates took the luck of its demand out |
    | `holding_cost`, `backlog_cost`, `order_cost`, `lost_sale_cost` | the parts of `cost` |
    | `fill_rates`, `waits` | by product: the share served at once, and the mean wait in periods |
    | `gap`, `gap_to_tightest` | cost over C* or over `bounds.tightest`, less 1 |
    | `reference_cost` | the optimum or the published cost, where one is known; or None. |
    | | It has a `kind` that says which, a `value`, an `error` and a `source` |
    | `gap_to_reference` | cost over that value, less 1; or NaN |
    | `mismatch`, `allocation` | the two parts of `gap`: lost by ordering, and by serving |
    | `perfect_cost` | what the same orders would cost under perfect allocation |
    | `unstable` | something kept growing, so the figures describe this run and no long run |
    | `warnings` | every reason to doubt this score, as a tuple of sentences |
    | `review`, `copies`, `periods`, `warmup`, `seed` | the run |

    A product with no demand has NaN for its fill rate and wait. One history has no half-width.
    Where no bound applies the gaps are NaN, and `warnings` says why. The bounds are computed when
    a gap or `warnings` is first read.
    """

    def __init__(
        self,
        system: System,
        run: Run,
        tally: Tally,
        *,
        replayed: bool = False,
        precision: float | None = None,
    ) -> None:
        self.system, self.run, self.replayed = system, run, replayed
        self.review, self.copies, self.periods, self.warmup, self.seed, _ = run
        self._precision, self._agent_doubts = precision, tally.doubts
        self.started_empty = tally.started_empty
        self._one_history = replayed and bool(np.ptp(tally.demand, axis=1).max() == 0)

        parts = np.vstack([tally.costs.mean(axis=1), tally.perfect_cost.mean(axis=0)])
        self.plain_costs = frozen(parts[:-1].sum(axis=0))
        self._set_costs(apply_control_variates(parts, tally.controls, len(tally.costs)))

        self._demand, self._late, self._waiting = tally.demand, tally.late, tally.backlog.mean(0)
        self._mean_demand = np.where(tally.demand.any(axis=1), tally.demand.mean(axis=1), np.nan)
        self.fill_rates = 1 - self._late.mean(axis=1) / self._mean_demand
        self.waits = self._waiting.mean(axis=1) / self._mean_demand  # by Little's law

        # A history may have trends of its own, so only a cost that runs away counts there.
        self.drift: Drift = drift_of(system, run, tally, np.nan if replayed else self.error)
        self.unstable = bool(self.drift.unbounded)
        self.in_step = [] if replayed else cycles_in_step(system, run, tally, self.error)
        self.shortfall = Shortfall(0.0, "")
        if self.unstable:
            self._set_costs(parts)  # what this very run has cost
        elif not replayed:
            self.shortfall = shortfall_of(system, run, self.costs, self.error)

    def _set_costs(self, parts: Array) -> None:
        """From the parts that the run has, and then the perfect cost."""
        parts = np.insert(parts, [-1] * (len(COST_NAMES) + 1 - len(parts)), 0, axis=0)
        self.by_copy = {name: frozen(costs) for name, costs in zip(COSTS[1:], parts, strict=True)}
        self.costs = frozen(parts[:-1].sum(axis=0))
        self.cost, self.error = self._estimate(self.costs)
        means = parts.mean(axis=1).tolist()
        self.holding_cost, self.backlog_cost, self.order_cost, self.lost_sale_cost = means[:-1]
        self.perfect_cost = means[-1]

    @cached_property
    def c_star(self) -> Bound:
        """The paper's lower bound."""
        return c_star_of(self.system)

    @cached_property
    def tightest(self) -> Bound:
        """The best lower bound that we can prove."""
        return tightest_of(self.system)

    @cached_property
    def reference_cost(self) -> ReferenceCost | None:
        """The optimum or the best published cost on this clock, if one is known."""
        if self.replayed:
            return None
        found = None
        with suppress(TooLarge):
            found = self.tightest
        return reference_cost_of(self.system, self.review, found)

    @property
    def gap(self) -> float:
        """cost / C* − 1."""
        return self._gap("gap").value

    @property
    def gap_to_tightest(self) -> float:
        """cost / tightest − 1."""
        return self._gap("gap_to_tightest").value

    @property
    def gap_to_reference(self) -> float:
        """cost / reference cost − 1."""
        return self._gap("gap_to_reference").value

    @property
    def mismatch(self) -> float:
        """The part of `gap` that perfect allocation would leave."""
        return self._gap("mismatch").value

    @property
    def allocation(self) -> float:
        """The part of `gap` that is lost by serving."""
        return self.gap - self.mismatch

    @property
    def overall_fill_rate(self) -> float:
        """The share of all products' units that were served at once."""
        return float(1 - self._late.sum() / self._demand.sum()) if self._demand.any() else 1.0

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every reason to doubt the score. Reading it computes the tightest bound."""
        if self.unstable:
            return self.run_warnings
        bound, reason = self._bound("tightest")
        below = gaps.below_bound(Estimate(self.cost, self.error), bound, self.reference_cost)
        if not reason and (obstacle := two_stage.METHOD.refusal(self.system)):
            below += (f"{NO_GAP_TO_C_STAR}, since {obstacle}",)
        return self.run_warnings + ((reason,) if reason else below)

    @property
    def run_warnings(self) -> tuple[str, ...]:
        """The warnings that need no bound."""
        drift, doubts = self.drift, list(self._agent_doubts)
        if self.unstable:
            return (f"{drift.unbounded} keeps growing, so there is no long-run average", *doubts)
        if self.in_step:
            cycle = self.in_step[0]
            remedy = "no run within the budget evens that out" if self.warmup else "give a warmup"
            doubts.append(
                f"the copies go through the cycle of {cycle.item}, of about {cycle.periods:,.0f} "
                f"periods, in step with each other, so the cost may be biased; {remedy}"
            )
        elif drift.rising:
            doubts.append(
                f"{drift.rising} was still growing when the run ended, so the cost may be too low "
                "or have no long-run average; give a longer warmup"
            )
        elif drift.unsettled:
            doubts.append(
                f"{drift.unsettled} had not settled after a warm-up of {self.warmup:,g} periods, "
                "so the cost may be biased; give a longer warmup"
            )
        if not self.replayed and self.system.cycle > 1 and self.periods % scored_cycle(self.system):
            doubts.append(
                f"{self.periods:,g} periods are no whole order cycles, so the cost may be "
                f"biased; give a multiple of {scored_cycle(self.system):,}"
            )
        doubts += self._doubts_about_regimes()
        if self.shortfall.factor > 1:
            doubts.append(f"{self.shortfall.reason}; give more periods for a longer run")
        if self._precision is not None and self.error > self._precision * self.cost:
            doubts.append(
                f"a precision of {self._precision:.2%} is out of reach, and the interval is "
                f"{self.error / self.cost:.2%}; give more periods for a longer run"
            )
        return tuple(doubts)

    def _doubts_about_regimes(self) -> list[str]:
        demand = self.system.demand
        if self.replayed and demand.has_regimes and not demand.is_hidden:
            return [_REPLAYED_REGIMES]
        if not self.replayed and 0 < self.warmup < demand.chain.memory:
            return [
                f"a regime is remembered for about {demand.chain.memory:,.0f} periods, so the "
                "run may miss what one leaves in stock or backlog to the next; give a longer warmup"
            ]
        return []

    @overload
    def error_of(self, name: Literal["fill_rates", "waits"]) -> Array: ...  # type: ignore[overload-overlap]
    @overload
    def error_of(self, name: str) -> float: ...
    def error_of(self, name: str) -> float | Array:
        """The 95% half-width of the figure `name`, such as `"gap"`.

        A gap's half-width includes that of its bound. `fill_rates` and `waits` have one a product.
        """
        if one_of("figure", name, [*COSTS, *GAPS, *_SERVICE]) in GAPS:
            return self._gap(name).error
        if name in COSTS:
            return self._estimate(self.by_copy.get(name, self.costs)).error
        # A ratio of two means has, to first order, the error of top − ratio × bottom.
        top = self._late if name == "fill_rates" else self._waiting
        residuals = top - (top.mean(axis=1) / self._mean_demand)[:, None] * self._demand
        return np.array([self._estimate(row).error for row in residuals]) / self._mean_demand

    def minus(self, other: Score) -> Difference:
        """How much more this policy costs than `other`, on the same customers."""
        # Either may have needed a longer warm-up. The pairs of copies are independent all the same.
        same_run = self.run == other.run._replace(warmup=self.warmup, stagger=self.run.stagger)
        if not (same_run and (self.system, self.replayed) == (other.system, other.replayed)):
            raise ValueError(
                f"the scores come from different runs, {self.run} and {other.run}; "
                "use ato_gym.compare, or give both the same system, sizes and seed"
            )
        return Difference(self.cost - other.cost, self._estimate(self.costs - other.costs).error)

    def to_pandas(self) -> DataFrame:
        """A row for each product, with its `fill_rate` and `wait` and their half-widths."""
        columns: dict[str, Any] = {"product": self.system.products}
        for name in _SERVICE:
            one = name.removesuffix("s")
            columns |= {one: getattr(self, name), f"{one}_error": self.error_of(name)}
        return data_frame([list(columns), *zip(*columns.values(), strict=True)])

    def against(self, tightest: Bound, optimum: Bound | None = None) -> Score:
        """The same score, with bounds that were found with another effort.

        `optimum` is for one that has been computed and is not the `tightest`, as an unproven one.
        """
        score = copy(self)
        score.tightest = tightest
        if not self.replayed:
            score.reference_cost = reference_cost_of(self.system, self.review, optimum or tightest)
        return score

    def stored_form(self) -> tuple[dict[str, Any]]:
        """What the run has shown, without any bounds that were looked up since."""
        looked_up = "c_star", "tightest", "reference_cost"
        return ({name: value for name, value in vars(self).items() if name not in looked_up},)

    @classmethod
    def from_stored_form(cls, shown: dict[str, Any]) -> Score:
        """The score with this `stored_form`."""
        score = cls.__new__(cls)
        vars(score).update(shown)
        return score

    def _gap(self, name: str) -> Estimate:
        if name == "gap_to_reference":
            return gaps.gap_to_reference(Estimate(self.cost, self.error), self.reference_cost)
        bound, _ = self._bound("tightest" if name == "gap_to_tightest" else "c_star")
        perfect = self.by_copy["perfect_cost"]
        if name == "allocation":
            return gaps.ratio(self._estimate(self.costs - perfect), bound)
        return gaps.gap(self._estimate(perfect if name == "mismatch" else self.costs), bound)

    def _bound(self, name: str) -> tuple[Estimate, str]:
        """The bound `c_star` or `tightest`, or NaN and the reason why there is none."""
        if self.replayed:
            return Estimate(np.nan, np.nan), _REPLAYED
        try:
            bound = getattr(self, name)
        except TooLarge as reason:
            return Estimate(np.nan, np.nan), f"there is no gap, since {reason}"
        return Estimate(bound.value, bound.error), ""

    def _estimate(self, by_copy: Array) -> Estimate:
        return Estimate(float(by_copy.mean()), np.nan if self._one_history else half_width(by_copy))

    def __repr__(self) -> str:
        flag = ", unstable" if self.unstable else ", see .warnings" if self.run_warnings else ""
        return f"Score(cost {with_error(self.cost, self.error)}{flag})"

    def __str__(self) -> str:
        lines = [_UNSTABLE] if self.unstable else []
        lines += [f"{label:<15}  {text}" for label, text in self._figures()]
        if not self.unstable and self.reference_cost:
            lines.append(f"  {self.reference_cost}")
        for name, fill_rate, wait in (rows := self._service())[:_SHOWN_PRODUCTS]:
            service = f"fill rate {fill_rate}, wait {wait}" if wait else fill_rate
            lines.append(f"{name:<16} {service}")
        if rows[_SHOWN_PRODUCTS:]:
            lines.append(f"... and {len(rows) - _SHOWN_PRODUCTS} more products")
        lines.append(self._about_the_run())
        return "\n".join(lines + [f"warning: {doubt}" for doubt in self.warnings])

    def _repr_html_(self) -> str:
        # HTML drops plain spaces, which indent the parts of a figure.
        figures = [[label.replace("  ", "\N{EM SPACE}"), text] for label, text in self._figures()]
        grids = [
            Grid("", _UNSTABLE if self.unstable else self._about_the_run(), ["score", ""], figures),
            Grid("", "Service", ["product", "fill rate", "wait, in periods"], self._service()),
        ]
        notes = [str(self.reference_cost)] if not self.unstable and self.reference_cost else []
        return as_html(grids, notes + [f"Warning: {doubt}." for doubt in self.warnings])

    def _about_the_run(self) -> str:
        """The run's sizes, clock and seed in one line."""
        size = f"{self.copies:,} copies of {self.periods:,g} periods after {self.warmup:,g}"
        size += f", staggered by up to {self.run.stagger:,}" * bool(self.run.stagger)
        return f"{size}, {self.review} review, seed {self.seed}; ± is 95%"

    def _figures(self) -> list[tuple[str, str]]:
        """The cost, its parts and the gaps that exist, each with its label."""
        costs = {"cost": "cost per period"}
        costs |= {name: f"  {word}" for name, word in charged_costs(self.system).items()}
        shares = {}
        if not self.unstable:
            if not np.isnan(self.gap):
                shares = {
                    "gap": "gap to C*",
                    "mismatch": "  mismatch",
                    "allocation": "  allocation",
                }
            if not np.isnan(self.gap_to_tightest):
                shares["gap_to_tightest"] = "gap to tightest"
            if self.reference_cost:
                shares["gap_to_reference"] = f"gap to {self.reference_cost.kind}"
        return [
            (label, form(getattr(self, name), self.error_of(name)))
            for labels, form in ((costs, with_error), (shares, percent))
            for name, label in labels.items()
        ]

    def _service(self) -> list[list[str]]:
        """Each product's name, fill rate and wait."""
        fill_rates = map(percent, self.fill_rates, self.error_of("fill_rates"))
        waits = map(with_error, self.waits, self.error_of("waits"))
        rows = zip(self.system.products, fill_rates, waits, self._mean_demand, strict=True)
        return [
            [name, fill_rate, wait] if demand > 0 else [name, "no demand", ""]
            for name, fill_rate, wait, demand in rows
        ]

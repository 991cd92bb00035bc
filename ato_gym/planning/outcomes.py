"""What a backtest returns, and its intervals by batch means."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ato_gym.baselines.names import ROLLING
from ato_gym.evaluation.score import Difference
from ato_gym.files.inputs import LoadedInputs
from ato_gym.frames import data_frame
from ato_gym.grids import Grid, as_html
from ato_gym.intervals import amount, half_width, percent
from ato_gym.messages import counted
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.model.timeline import Timeline
from ato_gym.simulation.decisions import COST_NAMES, charged_costs
from ato_gym.validation import Array, one_of

if TYPE_CHECKING:
    from pandas import DataFrame

# The fields of an `Outcome` that are one number each.
_FIGURES = (
    *("cost", *COST_NAMES, "total", "saved", "saving", "saving_error"),
    *("fill_rate", "fill_rate_error", "unstable"),
)


class Trace(NamedTuple):
    """By replayed period, in the system's units. `stock` and `backlog` are after serving.

    | attribute | shape |
    |---|---|
    | `cost`; the units of `demand`, and those that were `late` | (periods,) |
    | `ordered`, `stock` | (periods, components) |
    | `backlog`, `late_by_product` | (periods, products) |
    | `held_up` | (periods, components): the late units of the products that lacked this part |
    """

    cost: Array
    demand: Array
    late: Array
    ordered: Array
    stock: Array
    backlog: Array
    late_by_product: Array
    held_up: Array


class Outcome(NamedTuple):
    """What one policy would have done.

    | attribute | meaning |
    |---|---|
    | `cost`, `holding_cost`, `backlog_cost`, `order_cost`, `lost_sale_cost` | per period |
    | `total`, `saved` | over the whole replay: the cost, and the saving over your own levels |
    | `saving`, `saving_error` | over `rolling`, per period, with its 95% half-width |
    | `fill_rate`, `fill_rate_error` | the share of units shipped at once, and its half-width |
    | `levels` | in your units, in the first replayed period |
    | `unstable`, `warnings` | as a `Score`'s |
    | `trace` | the replay, period by period |
    | `fill_rates`, `fill_rates_error` | by product; NaN for one that did not sell |
    | `held_up` | by component: the late units of products that lacked it, perhaps among others |
    """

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
    saving: float
    saving_error: float
    fill_rate_error: float
    trace: Trace
    fill_rates: list[float]
    fill_rates_error: list[float]
    held_up: list[int]


class Backtest(NamedTuple):
    """What several policies would have cost on one order history.

    | attribute | meaning |
    |---|---|
    | `outcomes` | a `dict` from each policy's name to its `Outcome` |
    | `fitted`, `replayed` | how many periods were used to fit the policies, and to replay them |
    """

    # These hold the system that was fitted.
    files: LoadedInputs
    timeline: Timeline
    fitted: int
    replayed: int
    policies: dict[str, Any]
    outcomes: dict[str, Outcome]
    # The name of the policy with the planner's own levels.
    reference: str | None

    @property
    def blocks(self) -> int:
        """Into how many blocks of time the replay is cut, for intervals by batch means."""
        return blocks_of(self.replayed, self.files.system)

    @property
    def foremost(self) -> str:
        """The policy that a summary is about: the first that was named."""
        return next(iter(self.outcomes))

    def label(self, name: str) -> str:
        """What tables and pages call the policy `name`."""
        return "your levels" if name == self.reference else name

    def saving(self, name: str, over: str = ROLLING) -> Difference:
        """What the policy `name` saved per period `over` another, with its 95% half-width."""
        rival, ours = (
            self.outcomes[one_of("policy", each, self.outcomes)].trace.cost for each in (over, name)
        )
        return by_blocks(rival - ours, self.blocks)

    def to_pandas(self) -> DataFrame:
        """A row for each policy, with the single figures of its `Outcome`.

        `saving` is per period, over `rolling`. `total` and `saved` are for the whole replay, and
        `saved` is over your own levels, or NaN if you gave none.
        """
        rows = [
            [name, *(getattr(outcome, key) for key in _FIGURES), " | ".join(outcome.warnings)]
            for name, outcome in self.outcomes.items()
        ]
        return data_frame([["policy", *_FIGURES, "warnings"], *rows])

    def __repr__(self) -> str:
        replayed = counted(self.replayed, self.timeline.period)
        return f"<Backtest of {', '.join(self.outcomes)} over {replayed}>"

    def _repr_html_(self) -> str:
        header, *rows = costs_table(self)
        caption = (
            f"What the last {counted(self.replayed, self.timeline.period)} of this one history "
            "would have cost. Another history would differ."
        )
        doubts = [
            f"Warning, for {self.label(name)}: {doubt}."
            for name, outcome in self.outcomes.items()
            for doubt in outcome.warnings
        ]
        return as_html([Grid("", caption, header, rows)], [about_intervals(self), *doubts])


def costs_table(result: Backtest) -> list[list[str]]:
    """A header, and a row for each policy."""
    period = result.timeline.period
    costs = {"cost": f"cost per {period}", **charged_costs(result.files.system), "total": "total"}
    if result.reference:
        costs["saved"] = "saved over yours"
    rows = [
        [
            result.label(name),
            percent(outcome.fill_rate, outcome.fill_rate_error),
            *(f"{getattr(outcome, key):,.2f}" for key in costs),
            "" if name == ROLLING else amount(outcome.saving, outcome.saving_error),
        ]
        for name, outcome in result.outcomes.items()
    ]
    return [["policy", "fill rate", *costs.values(), f"saved per {period} over {ROLLING}"], *rows]


def about_intervals(result: Backtest) -> str:
    """The note under `costs_table`: what `rolling` is, and what each ± rests on."""
    rule = f"{ROLLING} is the spreadsheet rule: 8-week mean × L + 1.645·σ·√L."
    if result.blocks < 2:
        return f"{rule} The replay is under two lead times long, too short for an interval."
    return f"{rule} ± is a 95% half-width, from {result.blocks} blocks of time."


def blocks_of(periods: int, system: System) -> int:
    """How many blocks fit. Costs are correlated while a shortage lasts, so none is shorter."""
    longest = protection_interval(system).longest.max()
    return max(periods // int(longest), 1)


def by_blocks(series: Array, blocks: int) -> Difference:
    """By batch means: blocks are taken to be independent. One block gives no interval."""
    return Difference(float(series.mean()), half_width(block_means(series, blocks)))


def block_means(series: Array, blocks: int) -> list[float]:
    """The mean of each of so many stretches of the `series`."""
    return [block.mean() for block in np.array_split(series, blocks)]

"""Copies of different systems that step together, in one compiled call."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ato_gym.envs.parts import steps
from ato_gym.envs.parts.context import calendar_of, recent_usage
from ato_gym.envs.parts.episodes import longest_span, stretch_start, usual_steps
from ato_gym.envs.parts.newsvendors import newsvendors_of
from ato_gym.envs.parts.steady_start import SteadyStarts
from ato_gym.envs.parts.view import MOVING_PRODUCT_COLUMNS, View
from ato_gym.model.demand.history import RECENT_SPANS, History, recent_after
from ato_gym.model.features import TERMS_DEMAND_AND_LOSSES
from ato_gym.model.system import System
from ato_gym.runtime.compiling.table_list import TableList
from ato_gym.simulation import State, layout
from ato_gym.simulation.decisions import COST_NAMES
from ato_gym.simulation.periodic.demand import room_to_draw
from ato_gym.simulation.periodic.extras import extra_tables, regime_tables, regimes_of, suppliers_of
from ato_gym.simulation.periodic.regimes import drawn_regimes
from ato_gym.simulation.periodic.simulator import arrivals_in, constants_of, log_depth
from ato_gym.simulation.simulator import MAX_CELLS
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import MAX_REGIMES, Array

# A copy plays its reference for so many `longest_span`s, and at least so many periods.
_SETTLING_SPANS, _LEAST_SETTLING = 3, 50
# The features that observations show and steps play.
HANDLES = TERMS_DEMAND_AND_LOSSES
# A log has at least this many spare rows.
_SPARE_ROWS = 32
_SEEN_REGIMES = (
    "the system has regimes that are seen, and a history has none to show; give observed=False to "
    "have them inferred from it, or leave history out"
)


class Report(NamedTuple):
    """A period's units by item, and its holding, shortage and order `costs` (3, copies, n)."""

    ordered: Array
    served: Array
    demand: Array
    lost: Array
    costs: Array


class MultiSystemSimulator:
    """Arrays have the copies along the first axis, and are padded with zeros to `sizes` (n, m).

    `arrays` holds, for each copy, what a `PeriodicSimulator` of one copy would; `steps` names its
    places. With `divisible`, units are real numbers and levels are not rounded. With a `history`,
    each copy replays a stretch of it, and its time counts the history's periods. The `recent`
    demand is kept up if that is asked for.

    | attribute | shape | meaning |
    |---|---|---|
    | `views` | (copies,) | each copy's system, reference and features |
    | `components`, `products` | (copies, n, columns), (copies, m, columns) | their fixed columns |
    | `bom`, `scales` | (copies, n, m), (copies,) | A, and a rough cost per period |
    | `component_mask`, `product_mask` | (copies, n), (copies, m) | 1 where there is one |
    """

    _met_regimes = False

    def __init__(
        self,
        copies: int,
        sizes: tuple[int, int],
        *,
        divisible: bool = False,
        history: History | None = None,
        recent: bool = False,
    ) -> None:
        self.history = history
        self.copies, self.sizes, (n, m) = copies, sizes, sizes
        _check_size(copies, n * m // 2)
        units, height = np.float64 if divisible else np.int64, layout.height(sizes)

        def zeros(kind: type, *shape: int) -> Array:
            return np.zeros((copies, *shape, 1), kind)

        self.arrays: tuple[Array, ...] = (
            *(zeros(units, height), zeros(units, 1, n), zeros(float, len(COST_NAMES))),
            *(zeros(np.uint64), zeros(units, height), zeros(float, len(RECENT_SPANS) * recent, m)),
            *(zeros(np.int64), zeros(np.int64), zeros(np.uint64)),
            *(zeros(np.int64, n), zeros(units, n), zeros(units, m)),
            *(zeros(np.uint64), zeros(float, MAX_REGIMES), zeros(float, MAX_REGIMES + 1)),
            np.tile(room_to_draw(m, 1), (copies, 1, 1)),
        )
        self.views: list[Any] = [None] * copies
        self.now, self.depth = 0, 1
        self.listed: Any = None
        self.bom, self.scales = np.zeros((copies, n, m), np.float32), np.ones(copies)
        self.component_mask, self.product_mask = (
            np.zeros((copies, size), np.int8) for size in sizes
        )
        self.components, self.products = np.zeros((2, 0), np.float32)
        self._mean_demand, self._recent_slope = np.zeros((copies, m)), np.zeros((copies, n))
        self._series: dict[tuple[str, ...], Array] = {}
        self._has_regimes = np.zeros(copies, bool)
        self._all_served = np.zeros((copies, 0))

    @property
    def streams(self) -> Array:
        """The state of each copy's stream of customers, as a view that may be written."""
        return self.arrays[steps.STREAMS][:, 0]

    @property
    def time(self) -> Array:
        """Each copy's periods since its restart, or since the history began."""
        return self.arrays[steps.TIMES][:, 0]

    @property
    def rates(self) -> Array:
        """The last period's costs (4, copies), as `COST_NAMES` has them."""
        return self.arrays[steps.RATES][:, :, 0].T

    @property
    def regimes(self) -> Array:
        """Each copy's regime, hidden or not, in a new array. It is 0 where there are no others."""
        return self.arrays[steps.PHASES][:, 0] * self._has_regimes

    @property
    def periods_left(self) -> Array:
        """By copy: how many more steps its history holds. Without one, there is no end."""
        if self.history is None:
            return np.full(self.copies, np.inf)
        return len(self.history.earlier) + len(self.history) - 1 - self.time

    def restart(self, views: Mapping[int, View], stretch: int | None = None) -> None:
        """Give these copies their systems, each in a steady state of its reference.

        That is at time 0, or where a `stretch` of so many steps begins, by default the usual ones.
        """
        self._renew_log(max(self.depth, *(log_depth(view.system) for view in views.values())))
        arrays, which = self.arrays, list(views)
        for place in (steps.UNITS, steps.LATE_PERIODS, steps.OVERDUE, steps.LOSSES):
            arrays[place][which] = 0
        arrays[steps.SUPPLIERS][which, 0] = suppliers_of(self.streams[which])
        starts: dict[int, SteadyStarts] = {}
        for k, view in views.items():
            if view is not self.views[k]:
                self._load(k, view)
            if id(view) not in starts:
                system = view.system
                periods = max(_SETTLING_SPANS * longest_span(system), system.demand.chain.settling)
                starts[id(view)] = SteadyStarts(
                    system, view.reference, max(_LEAST_SETTLING, periods)
                )
            self._settle(k, starts[id(view)], stretch)
        arrays[steps.RATES][which] = 0

    def _settle(self, k: int, starts: SteadyStarts, stretch: int | None) -> None:
        system, arrays, stream = self.views[k].system, self.arrays, self.streams[k]
        demand, time = system.demand, 0
        if self.history is None:
            start = starts.draw(stream)
        else:
            time = stretch_start(
                self.history, system, stream, stretch or usual_steps(system, self.history)
            )
            start = starts.draw(stream, time, longest=time + 1)
            # A replay draws nothing, and the next restart must find the stream changed.
            self.streams[k] = stream_keys(np.random.default_rng(int(stream)), 1)[0]
        first = time - start.periods
        arrays[steps.TIMES][k], arrays[steps.PHASES][k] = first, demand.phase_at(first)
        if demand.has_regimes:
            keys, long_run = regimes_of(np.array([stream])), demand.chain.stationary
            arrays[steps.PHASES][k] = drawn_regimes(keys, long_run[None])
            arrays[steps.REGIME_STREAMS][k] = keys
            arrays[steps.REGIME_CHANCES][k, : len(long_run), 0] = long_run
        if arrays[steps.RECENT].size:
            before = self._series_for(system)[: max(first + 1, 0)]
            arrays[steps.RECENT][k, :, : len(demand.mean), 0] = recent_after(before, demand.mean)
        self._play_reference(k, *start)

    def _play_reference(self, k: int, first_stock: Array, periods: int) -> None:
        """Start copy k with `first_stock` on hand, and play its reference for so many `periods`."""
        units, log = self.arrays[steps.UNITS][k, :, 0], self.arrays[steps.LOG]
        rows, depth = layout.slices(self.views[k].system.bom.shape), self.depth
        units[rows["on_hand"]] = units[rows["position"]] = first_stock
        units[rows["balance"]] = -first_stock
        own_log = np.zeros((1, depth + periods, len(first_stock), 1), log.dtype)
        unmoved = np.zeros((1, len(first_stock))), self._all_served[:1]
        rounds = depth - 1, depth - 1 + periods
        steps.play_all(*self._for_kernels(), np.array([k]), own_log, rounds, unmoved)
        log[k, self.now + 1 - depth : self.now + 1, : len(first_stock)] = own_log[0, periods:]

    def _for_kernels(self) -> tuple[Any, ...]:
        """What the kernels in `steps` take as `arrays` and `listed`."""
        return self.arrays[: steps.TIMES], self.listed

    def _series_for(self, system: System) -> Array:
        """All periods of the history, in the system's columns; or none without one."""
        if self.history is None:
            return np.zeros((0, len(system.products)), np.int64)
        if system.products not in self._series:
            own = self.history.for_products_of(system)
            self._series[system.products] = own.with_earlier.astype(np.int64)
        return self._series[system.products]

    def step(self, moves: Array, shares: Array | None = None, rests: Array | None = None) -> None:
        """Order up to levels that are moved by so many spreads (copies, n).

        `shares` (copies, m) of the backlog are served, dearest first. Copies that `rest` stay as
        they are, and must be restarted before the next step.
        """
        if self.now + 1 == self.arrays[steps.LOG].shape[1]:
            self._renew_log(self.depth)
        shares = self._all_served if shares is None else np.require(shares, float, ["C", "W"])
        moves = np.require(moves, float, ["C", "W"])
        copies = np.arange(self.copies)
        if rests is not None:
            copies[rests] = -1
        log, rounds = self.arrays[steps.LOG], (self.now, self.now + 1)
        steps.play_all(*self._for_kernels(), copies, log, rounds, (moves, shares))
        self.now += 1

    def copy_state(self, source: slice, target: slice) -> None:
        """Set the `target` copies to the `source` copies of the same system, streams included."""
        for array in self.arrays:
            array[target] = array[source]

    def observe(self) -> tuple[Array, Array]:
        """New arrays with the components' and the products' rows."""
        components, products = self.components.copy(), self.products.copy()
        steps.observe_all(*self._for_kernels(), self.now, components, products)
        return components, products

    def context(self) -> dict[str, Array]:
        """`recent_usage` (copies, n, spans) and `calendar` (copies, columns), if shown."""
        shown, recent = {}, self.arrays[steps.RECENT][..., 0]
        if recent.size:
            shown["recent_usage"] = recent_usage(
                recent, self.bom, self._mean_demand, self._recent_slope
            )
        if self.history is not None and self.history.timeline is not None:
            shown["calendar"] = calendar_of(self.history.timeline.days_of(self.time))
        return shown

    def report(self) -> Report:
        """What the last period did, with its cost shared out among the components."""
        (n, m), units = self.sizes, self.arrays[steps.UNITS].dtype
        costs, ordered = np.zeros((3, self.copies, n)), np.zeros((self.copies, n), units)
        by_product = np.zeros((3, self.copies, m), units)
        steps.report_all(*self._for_kernels(), costs, ordered, by_product)
        return Report(ordered, by_product[0], by_product[1], by_product[2], costs)

    def state(self, copies: slice) -> State:
        """The state of copies that have one system. Its pipeline holds until one is restarted."""
        system = self.views[copies][0].system
        n, units = len(system.components), self.arrays[steps.UNITS][copies, :, 0].copy()
        rows, log = layout.slices(system.bom.shape), self.arrays[steps.LOG][copies, :, :n, 0]
        overdue = self.arrays[steps.OVERDUE][copies, :n, 0].copy()
        return State.unchecked(
            system=system,
            time=self.time[copies].copy(),
            **self._known_of_demand(system, copies),
            may_order=np.ones(len(units), bool),
            arrivals=arrivals_in(log.transpose(1, 2, 0), self.now, system.lead_times, overdue.T),
            overdue=overdue,
            **{name: units[:, block] for name, block in rows.items() if name != "ordered"},
        )

    def _known_of_demand(self, system: System, copies: slice) -> dict[str, Array]:
        """Those attributes of a `State`. Of a hidden regime, it has only the chances."""
        arrays, demand = self.arrays, system.demand
        if demand.is_hidden:
            known = {"chances": arrays[steps.REGIME_CHANCES][copies, : len(demand.chain), 0]}
        else:
            known = {"phase": arrays[steps.PHASES][copies, 0]}
        if arrays[steps.RECENT].size:
            known["recent_demand"] = arrays[steps.RECENT][copies, :, : len(demand.mean), 0]
        if self.history is not None and self.history.timeline is not None:
            known["date"] = self.history.timeline.days_of(self.time[copies])
        return {name: values.copy() for name, values in known.items()}

    def _load(self, k: int, view: View) -> None:
        system, moving = view.system, view.moving_columns
        system.check_handled(HANDLES, "ATO-Parts-v0", "use ATO-v0")
        n, m = system.bom.shape
        if self.history is not None and system.demand.has_regimes and not system.demand.is_hidden:
            raise ValueError(_SEEN_REGIMES)
        if system.demand.has_regimes and not self._met_regimes:
            self._met_regimes = True
            self._load_again()
        of_system = constants_of(system), self._extras_of(k, system)
        tables = (*of_system, _reference_of(view), *view.tables(), self._series_for(system))
        if self.listed is None:
            self.listed = TableList(tables, self.copies)
            widths = moving + view.fixed_components.shape[1], view.fixed_products.shape[1]
            self.components = np.zeros((self.copies, self.sizes[0], widths[0]), np.float32)
            shape = self.copies, self.sizes[1], MOVING_PRODUCT_COLUMNS + widths[1]
            self.products = np.zeros(shape, np.float32)
        self.listed[k] = tables
        self.views[k], self.scales[k] = view, newsvendors_of(system).cost
        for padded in (
            self.components,
            self.products,
            self.bom,
            self._mean_demand,
            self._recent_slope,
        ):
            padded[k] = 0
        self.components[k, :n, moving:] = view.fixed_components
        self.products[k, :m, MOVING_PRODUCT_COLUMNS:] = view.fixed_products
        self.bom[k, :n, :m], self._has_regimes[k] = system.bom, system.demand.has_regimes
        self._mean_demand[k, :m], self._recent_slope[k, :n] = system.demand.mean, view.recent_slope
        self.component_mask[k] = np.arange(self.sizes[0]) < n
        self.product_mask[k] = np.arange(self.sizes[1]) < m

    def _extras_of(self, k: int, system: System) -> tuple[Any, ...]:
        """Copy k's `extras` for the periodic step.

        All copies' tables have one type. They have no entry for regimes until a system has some.
        """
        own, (n, m) = [array[k] for array in self.arrays], system.bom.shape
        delays = own[steps.SUPPLIERS], own[steps.LATE_PERIODS][:n], own[steps.OVERDUE][:n]
        regimes = None
        if self._met_regimes:
            chances = own[steps.REGIME_CHANCES][
                : len(system.demand.chain) * system.demand.is_hidden
            ]
            room = own[steps.ROOM_TO_WEIGH], own[steps.ROOM_TO_DRAW][: m + 2]
            regimes = own[steps.REGIME_STREAMS], chances, *room, *regime_tables(system)
        clock, lost = (own[steps.TIMES], own[steps.PHASES]), own[steps.LOSSES][:m]
        return *clock, *delays, lost, regimes, *extra_tables(system)

    def _load_again(self) -> None:
        """Build every copy's tables anew, from its view."""
        self.listed = None
        for k, view in enumerate(self.views):
            if view is not None:
                self._load(k, view)

    def _renew_log(self, depth: int) -> None:
        """A new log with the latest rows, if this one is full or a system needs more `depth`."""
        old = self.arrays[steps.LOG]
        if depth == self.depth and self.now + 1 < old.shape[1]:
            return
        rows = depth + max(depth, _SPARE_ROWS)
        _check_size(self.copies, 2 * rows * self.sizes[0])
        log = np.zeros((self.copies, rows, *old.shape[2:]), old.dtype)
        log[:, depth - self.depth : depth] = old[:, self.now + 1 - self.depth : self.now + 1]
        self.arrays = (*self.arrays[: steps.LOG], log, *self.arrays[steps.LOG + 1 :])
        self.now, self.depth = depth - 1, depth

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"listed": None}  # the views hold all that is in it

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._load_again()


def _check_size(copies: int, numbers_each: int) -> None:
    if copies * numbers_each > MAX_CELLS:
        most = MAX_CELLS // numbers_each
        raise ValueError(f"{copies:,} copies of this size exceed 4 GB; use at most {most:,}")


def _reference_of(view: View) -> tuple[Array, ...]:
    system, rule = view.system, view.reference
    levels = rule.in_each_phase(system)
    lot_sizes = np.broadcast_to(rule.lot_sizes_by_phase, levels.shape)
    least_lots = lot_sizes if view.least_lots is None else np.minimum(view.least_lots, lot_sizes)
    return levels, lot_sizes, least_lots, rule.caps, view.spread

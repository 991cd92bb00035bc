"""The components' side of a table: each one's axis, and all of them joined into one."""

from functools import cached_property, reduce

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from ato_gym.bounds.exact import delays
from ato_gym.bounds.exact.pipelines import Pipelines
from ato_gym.bounds.exact.sweeps import Links
from ato_gym.model.system import System
from ato_gym.validation import Array


class ComponentAxis:
    """Component j's `pipelines`, each with every marker of its delays.

    Before a period's serving the axis has `size` entries, and after it `stem_count`.
    """

    def __init__(self, system: System, j: int, cap: int, *, relaxed: bool) -> None:
        self._system, self.component = system, j
        self.pipelines = Pipelines(system, j, cap, relaxed=relaxed)
        self.lead_time = int(system.lead_times[j])
        self.longest_delay = int(system.longest_delays[j])
        self.markers = delays.marker_count(self.longest_delay)
        self.stem_count = len(self.pipelines.stem_rows) * self.markers

    @property
    def size(self) -> int:
        """How many entries it has."""
        return len(self.pipelines) * self.markers

    def by_entry(self, by_pipeline: Array) -> Array:
        """Values by pipeline, or by stem, repeated for each marker."""
        return np.repeat(by_pipeline, self.markers)

    def _with_markers(self, numbers: Array) -> Array:
        """The entries of these pipelines or stems, with each marker in turn."""
        return (numbers[:, None] * self.markers + np.arange(self.markers)).ravel()

    @property
    def stems(self) -> Array:
        """The stem of each entry."""
        markers = delays.stem_markers(self.pipelines, self.longest_delay)
        return (self.pipelines.stems[:, None] * self.markers + markers).ravel()

    def stems_in(self, other: "ComponentAxis") -> Array:
        """For each stem, the nearest that the component's `other` axis holds."""
        return self._with_markers(self.pipelines.stems_in(other.pipelines))

    def _rows(self, of_stems: bool) -> Array:
        return self.pipelines.stem_rows if of_stems else self.pipelines.totals

    def serving(self, units: int, of_stems: bool) -> csr_array:
        """`Pipelines.serving`, which leaves the marker as it is."""
        moves = self.pipelines.serving(self._rows(of_stems), units)
        return (
            kron(moves, eye_array(self.markers, dtype=bool), "csr") if self.markers > 1 else moves
        )

    def servable(self, units: int, of_stems: bool) -> Array:
        """`Pipelines.servable`, by entry."""
        return self.by_entry(self.pipelines.servable(self._rows(of_stems), units))

    @cached_property
    def arrivals(self) -> Links:
        """From each entry before late orders come, to those after, with their chances."""
        return Links.of(delays.arrivals(self.pipelines, self._system.delays[self.component]))

    def orders_at(self, time: int) -> tuple[Links, Array]:
        """From each stem to the entries that its orders make, with their costs; and their sizes."""
        is_order_day = time % self._system.order_every[self.component] == 0
        return self._orders if is_order_day else self._no_orders

    @cached_property
    def _orders(self) -> tuple[Links, Array]:
        return self._linked(*self.pipelines.orders)

    @cached_property
    def _no_orders(self) -> tuple[Links, Array]:
        orders = self.pipelines.orders
        return self._linked(*(column[orders.size == 0] for column in orders))

    def _linked(self, stem: Array, size: Array, pipeline: Array) -> tuple[Links, Array]:
        if self.markers > 1:
            stem, pipeline = self._with_markers(stem), self._with_markers(pipeline)
            by_stem = np.argsort(stem, kind="stable")
            size, pipeline = self.by_entry(size)[by_stem], pipeline[by_stem]
        starts = np.append(0, np.bincount(stem, minlength=self.stem_count).cumsum())
        costs = self._system.order_costs[self.component] * (size > 0)
        return Links(starts.astype(np.int32), pipeline.astype(np.int32, copy=False), costs), size


class Stocks:
    """All combinations of the entries of the components' `axes`, the last axis running fastest."""

    def __init__(self, system: System, axes: list[ComponentAxis]) -> None:
        self._system, self.axes = system, axes
        self.stem_shape = tuple(axis.stem_count for axis in axes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The axes' sizes."""
        return tuple(axis.size for axis in self.axes)

    @cached_property
    def stems(self) -> Array:
        """For each combination, the number of its combination of stems."""
        stems = np.ix_(*(axis.stems for axis in self.axes))
        return np.ravel_multi_index(stems, self.stem_shape).astype(np.int32).ravel()

    @cached_property
    def holding(self) -> Array:
        """For each combination, h·on hand."""
        costs = self._system.holding_costs
        each = [
            costs[axis.component] * axis.by_entry(axis.pipelines.totals[:, 0]) for axis in self.axes
        ]
        return reduce(np.add.outer, each).ravel()

    def __len__(self) -> int:
        return len(self.stems)

    def _needs(self, product: int) -> list[tuple[ComponentAxis, int]]:
        return [(axis, int(self._system.bom[axis.component, product])) for axis in self.axes]

    def serving(self, product: int, *, of_stems: bool = False) -> csr_array:
        """From each combination to those that it can become if a unit of `product` is built."""
        factors = [axis.serving(units, of_stems) for axis, units in self._needs(product)]
        return reduce(lambda left, right: kron(left, right, "csr"), factors)

    def servable(self, product: int, *, of_stems: bool = False) -> Array:
        """How many units of `product` each combination can build."""
        each = [axis.servable(units, of_stems) for axis, units in self._needs(product)]
        return reduce(np.minimum.outer, each).ravel()

"""Continuous review: an exact event-driven simulator, with each copy on its own clock."""

from functools import partial
from typing import Any, Self

import numpy as np

from ato_gym.simulation import events
from ato_gym.simulation.customers import customer_tables, draw_customers
from ato_gym.simulation.replay import check_total
from ato_gym.simulation.simulator import Simulator
from ato_gym.simulation.state import Arrivals, State
from ato_gym.system import System
from ato_gym.validation import Array, nearest, numbers, refuse

MAX_CUSTOMERS = 2_000
MAX_EPOCHS = 50_000
_WARM_LOTS, _ROOM = 16, 64


class ContinuousSimulator(Simulator):
    """`queue` (copies, n, entries, 2) lists each component's orders as (due tick, running total).

    Entries are only ever added, and a full queue is replaced by a new one, so a `State` can keep
    its pipeline by reference. `reviews` is each copy's heap of ticks at which it may order again.
    """

    review = "continuous"

    def __init__(self, system: System, copies: int) -> None:
        super().__init__(system, copies)
        self.ticks_per_period, self.leads = ticks_of(system)
        self._classes, self._class_of = np.unique(self.leads, return_inverse=True)
        self.clock = np.zeros((events.CLOCK_ROWS, copies), np.int64)
        self.ends = np.ones((copies, len(self.leads), 2), np.int64)
        self.queue = np.zeros((copies, len(self.leads), 1, 2), np.int64)
        self._reviews = np.zeros((copies, 0), np.int64)
        self._room = 0
        self.incoming = np.zeros_like(self.demand)
        self._mean_gap = self.ticks_per_period / _rate(system)
        self._tables = customer_tables(system)
        kinds = np.stack([self._classes] * 2), self._class_of, self._recipe, self._prices
        self._constants = *kinds, self._mean_gap, *self._tables
        self._bind_clock()

    def _bind_clock(self) -> None:
        self._arrived, self._next = self.clock[events.CUSTOMER], self.clock[events.NEXT_CUSTOMER]
        self._now, self.order_flags = self.clock[events.NOW], self.clock[events.MAY_ORDER]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._bind_clock()

    @classmethod
    def check(cls, system: System) -> None:
        if not system.demand._baskets.poisson:
            raise ValueError(
                "Discrete demand is the law of one period and has no arrival process; "
                "use periodic review (ATO-v0), or CompoundPoisson demand"
            )
        longest = system.lead_times.max()
        customers = _rate(system) * longest
        if customers > MAX_CUSTOMERS or cls.steps_per_period(system) * longest > MAX_EPOCHS:
            raise ValueError(
                f"the longest lead time holds {customers:,.0f} customers and up to "
                f"{cls.steps_per_period(system) * longest:,.0f} epochs, and the limits of "
                f"continuous review are {MAX_CUSTOMERS:,} and {MAX_EPOCHS:,}; "
                "use periodic review (ATO-v0)"
            )
        remedy = "that is less than a tick of the clock; use periodic review, or lengthen it"
        refuse("lead_times", system.lead_times, ticks_of(system)[1] < 1, remedy, system.components)

    @classmethod
    def footprint(cls, system: System) -> int:
        n, m = system.bom.shape
        epochs = cls.steps_per_period(system) * system.lead_times.max()
        return int(
            n * (12 * _rate(system) * system.lead_times.max() + 300) + 2 * epochs + 2048 + 8 * m
        )

    @classmethod
    def steps_per_period(cls, system: System) -> float:
        leads = np.unique(ticks_of(system)[1])[:1000]
        return _rate(system) * len(np.unique(np.abs(leads[:, None] - np.append(leads, 0))))

    def replay(self, demand: Any, which: Array | None = None) -> None:
        """`demand` is (times, sizes): when each customer comes, and the order as (customers, m)."""
        super().replay(demand, which)
        if demand is not None:
            self._draw(np.ones(self.copies, bool) if which is None else which)

    def with_other_future(self, keys: Array) -> Self:
        # The next customer has been drawn already. Gaps have no memory, so one can be drawn anew.
        other = super().with_other_future(keys)
        other.clock, other.incoming = self.clock.copy(), self.incoming.copy()
        other.clock[events.NEXT_CUSTOMER] = other.clock[events.NOW]
        other._bind_clock()
        other._draw(np.ones(self.copies, bool))
        return other

    def _histories(self, demand: Any, which: Array) -> Array:
        """A row is a customer's tick, then the order."""
        if not isinstance(demand, tuple) or len(demand) != 2:
            raise ValueError("under continuous review, demand must be a pair (times, sizes)")
        latest = events.NEVER / 2 / self.ticks_per_period
        times = numbers("demand times", demand[0], 1, most=latest)
        sizes = numbers("demand sizes", demand[1], 2, whole=True)
        if sizes.shape != (len(times), len(self.demand)):
            expected = (len(times), len(self.demand))
            raise ValueError(f"demand sizes has shape {sizes.shape}; give {expected}")
        check_total("demand", sizes.sum(axis=0, dtype=float), self.system)
        ticks = nearest(times * self.ticks_per_period)
        refuse("demand times", times, np.diff(ticks, prepend=0) <= 0, "they must rise from 0")
        return np.column_stack([ticks, sizes])[None]

    def reset(self, which: Array | None = None, state: State | None = None) -> None:
        which = np.ones(self.copies, bool) if which is None else which
        if state is None:
            spread = self.system._usage_sd * np.sqrt(self.system.lead_times)
            state = State(self.system, on_hand=nearest(spread))
            share = np.arange(1, _WARM_LOTS + 1) / _WARM_LOTS
            due = nearest(self.leads[:, None] * share * (1 - 0.5 / _WARM_LOTS))
            totals = nearest((self.system._usage * self.system.lead_times)[:, None] * share)[None]
        else:
            self._check_state(state, np.ceil(self.system.lead_times) - 1)
            slots = np.arange(1, state.pipeline.shape[2] + 1)
            due = np.minimum(nearest(slots * self.ticks_per_period), self.leads[:, None])
            totals = np.cumsum(state.pipeline, axis=2)
        totals = np.broadcast_to(totals, (self.copies, *due.shape)).copy()
        self.units[:, which] = np.broadcast_to(self._units_of(state), self.units.shape)[:, which]
        self.rates[:, which] = 0
        self.position[:, which] = totals[which, :, -1].T - self.balance[:, which]
        self._make_room(due.shape[1])
        events.fill(self.queue, self.ends, which.copy(), due, totals)
        self.clock[:, which] = 0
        self.clock[events.MAY_ORDER, which] = self._arrived[which] = 1
        if self.history is not None:
            self.history.rewind(which)
        self._draw(which)

    def _draw(self, wanted: Array) -> None:
        """The next customer of each copy in the mask `wanted`."""
        if self.history is not None:
            replayed, wanted = wanted & self.history.active, wanted & ~self.history.active
            rows = self.history.take(replayed)
            # After the last come customers who order nothing, a lead time apart, so that every
            # step is finite.
            empty = self._next[replayed] + self.leads.max()
            self._next[replayed] = np.where(rows[:, 0] > 0, rows[:, 0], empty)
            self.incoming[:, replayed] = rows[:, 1:].T
        arrays = self.streams, wanted.astype(np.int64), self._next, self.incoming
        draw_customers(*arrays, self._mean_gap, *self._tables)

    def _make_room(self, lots: int = 0) -> None:
        """Make room for `lots` orders per component, and for the `_room` steps that follow.

        A step adds at most one order per component, and one review per pair of lead times.
        """
        if self.queue.shape[2] - int(self.ends[..., 1].max()) < lots + _ROOM:
            open_orders = int((self.ends[..., 1] - self.ends[..., 0]).max())
            capacity = 1 + 2 * open_orders + lots + 2 * _ROOM
            self.queue = events.compact(self.queue, self.ends, capacity)
        pairs, reviews = 1 + len(self._classes) ** 2 // 2, int(self.clock[events.REVIEWS].max())
        self._room = min(_ROOM, 1 + 1024 // pairs)
        if reviews + self._room * pairs >= self._reviews.shape[1]:
            self._reviews = np.pad(self._reviews, ((0, 0), (0, reviews + self._room * pairs + 1)))

    def step(self) -> None:
        self.step_by(events.epoch)

    def step_by(self, step: Any, *arguments: Any) -> Any:
        if self._room <= 0:
            self._make_room()
        draws = self.history is None
        arrays = self.units, self.clock, self.queue, self.ends, self._reviews, self.incoming
        outcome = step(*arguments, *arrays, self.rates, self.streams, self._constants, draws)
        if outcome is not None:
            self._room -= 1
            if not draws:
                self._draw(self._arrived > 0)
        return outcome

    @property
    def time(self) -> Array:
        return self._now / self.ticks_per_period

    @property
    def elapsed(self) -> Array:
        return self.clock[events.ELAPSED] / self.ticks_per_period

    @property
    def may_order(self) -> Array:
        return self.order_flags > 0

    @property
    def exhausted(self) -> Array | bool:
        # The next customer is always taken ahead, so the last has come when one more is taken.
        return self.history is not None and self.history.active & (self.history.rows_left < 0)

    def arrivals(self) -> Arrivals:
        now = self._now.copy()
        return partial(_arrivals, self.queue, self.ends.copy(), now, self.ticks_per_period)


def _arrivals(
    queue: Array, ends: Array, now: Array, scale: float, horizons: Array, components: Array
) -> Array:
    arrived = np.empty((len(components), len(now)), np.int64)
    ticks = nearest(np.minimum(horizons * scale, events.NEVER / 4))
    events.arriving(queue, ends, now, ticks, np.array(components), arrived)
    return arrived.T


def _rate(system: System) -> float:
    return float(system.demand._baskets.weights.sum())


def ticks_of(system: System) -> tuple[float, Array]:
    """Ticks per period, and the lead times in ticks.

    The factor 720720 is divisible by 1 to 16, so that lead times such as thirds are whole too.
    """
    scale = 720720 * 10.0 ** (3 - np.floor(np.log10(system.lead_times.max())))
    return float(scale), nearest(system.lead_times * scale)

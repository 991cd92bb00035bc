"""An exact event-driven simulator, with each copy on its own clock."""

from functools import partial
from typing import Any

import numpy as np

from ato_gym.model.features import NO_FEATURES
from ato_gym.model.system import System
from ato_gym.simulation.continuous import pipelines
from ato_gym.simulation.continuous.customers import customer_tables, draw_customers
from ato_gym.simulation.continuous.pipelines import HEAD, TAIL
from ato_gym.simulation.continuous.step import (
    CLOCK_ROWS,
    ELAPSED,
    IS_CUSTOMER,
    MAY_ORDER,
    NEVER,
    NEXT_CUSTOMER,
    NOW,
    REVIEWS,
    step_epoch,
)
from ato_gym.simulation.decisions import prices_of
from ato_gym.simulation.replay import check_total
from ato_gym.simulation.serving import bom_lines
from ato_gym.simulation.simulator import Simulator
from ato_gym.simulation.state import Arrivals, State, TimedArrivals
from ato_gym.validation import Array, nearest, numbers, refuse

# The most customers and epochs that the longest lead time may hold.
MAX_CUSTOMERS = 2_000
MAX_EPOCHS = 50_000
# Ticks to the largest power of ten within the longest lead time. The factor 720720 is divisible by
# 1 to 16, so that lead times such as thirds are whole too.
_TICKS_FACTOR, _TICKS_DIGITS = 720720, 3
# A warm start has a lead time's mean usage on order in this many even lots.
_WARM_LOTS = 16
# Room is made for this many steps at a time, and for about this many reviews.
_STEPS_OF_ROOM, _REVIEWS_OF_ROOM = 64, 1024
# An estimate of the number of epochs looks at no more distinct lead times than this.
_COUNTED_LEADS = 1000


class ContinuousSimulator(Simulator):
    """Time is counted in whole ticks, so that events which should coincide do.

    | array | shape | holds |
    |---|---|---|
    | `clock` | (rows, copies) | times and flags; see `step` |
    | `queue`, `ends` | (copies, n, ...) | the open orders; see `pipelines` |
    | `_reviews` | (copies, room) | a heap of the ticks at which a copy may order again |
    | `_incoming` | (m, copies) | the next customer's order, which is drawn ahead |

    Entries of the queue are only ever added, and a full queue is replaced by a new one. So a
    `State` can keep its pipeline by reference.
    """

    review, handles = "continuous", NO_FEATURES

    def __init__(self, system: System, copies: int) -> None:
        super().__init__(system, copies)
        self.ticks_per_period, self.leads = ticks_of(system)
        self.clock = np.zeros((CLOCK_ROWS, copies), np.int64)
        self.ends = np.ones((copies, len(self.leads), 2), np.int64)
        self.queue = np.zeros((copies, len(self.leads), 1, 2), np.int64)
        self._reviews, self._steps_of_room = np.zeros((copies, 0), np.int64), 0
        self._incoming = np.zeros_like(self.demand)
        self._mean_gap = self.ticks_per_period / system.demand.baskets.rate
        self._tables = customer_tables(system)
        self._distinct_leads, lead_of = np.unique(self.leads, return_inverse=True)
        by_lead = np.stack([lead_of, np.argsort(lead_of)])
        leads, customers = (self._distinct_leads, by_lead), (self._mean_gap, self._tables)
        self._constants = *leads, bom_lines(system), prices_of(system), *customers

    @classmethod
    def check(cls, system: System) -> None:
        """Refuse features, demand without arrival times, and lead times too long or too short."""
        if unknown := system.features_beyond(cls.handles):
            raise ValueError(
                f"continuous review has no {' or '.join(unknown)}; use periodic review "
                "(ATO-v0), or leave that out of the system"
            )
        if not system.demand.baskets.poisson:
            raise ValueError(
                "Discrete demand is the law of one period and has no arrival process; "
                "use periodic review (ATO-v0), or CompoundPoisson demand"
            )
        longest = system.lead_times.max()
        customers = system.demand.baskets.rate * longest
        epochs = cls.steps_per_period(system) * longest
        if customers > MAX_CUSTOMERS or epochs > MAX_EPOCHS:
            raise ValueError(
                f"the longest lead time holds {customers:,.0f} customers and up to {epochs:,.0f} "
                f"epochs, and the limits of continuous review are {MAX_CUSTOMERS:,} and "
                f"{MAX_EPOCHS:,}; use periodic review (ATO-v0)"
            )
        remedy = "that is less than a tick of the clock; use periodic review, or lengthen it"
        refuse("lead_times", system.lead_times, ticks_of(system)[1] < 1, remedy, system.components)

    @classmethod
    def footprint(cls, system: System) -> int:
        """About how many numbers one copy takes, mostly for its open orders and its reviews."""
        (n, m), longest = system.bom.shape, system.lead_times.max()
        # An order takes two numbers, in a queue of up to thrice its open orders that is kept twice.
        queues = n * (12 * system.demand.baskets.rate * longest + 300)
        heap = 2 * cls.steps_per_period(system) * longest + 2 * _REVIEWS_OF_ROOM
        return int(queues + heap + 8 * m)

    @classmethod
    def steps_per_period(cls, system: System) -> float:
        """A customer causes an epoch at each lead time, and at each difference of two."""
        leads = np.unique(ticks_of(system)[1])[:_COUNTED_LEADS]
        offsets = np.unique(np.abs(leads[:, None] - np.append(leads, 0)))
        return system.demand.baskets.rate * len(offsets)

    def replay(self, demand: Any, which: Array | None = None) -> None:
        """`demand` is (times, sizes): when each customer comes, and the order as (customers, m)."""
        super().replay(demand, which)
        if demand is not None:
            self._draw(np.ones(self.copies, bool) if which is None else which)

    def reset(self, which: Array | None = None, state: State | None = None) -> None:
        """Start the copies in `which` from `state` at time 0, or warm.

        A warm start has one standard deviation of a lead time's usage on hand.
        """
        which = np.ones(self.copies, bool) if which is None else which
        if state is None:
            state = State(self.system, on_hand=nearest(self.system.lead_time_sd))
            shares = np.arange(1, _WARM_LOTS + 1) / _WARM_LOTS
            due = nearest(self.leads[:, None] * shares * (1 - 0.5 / _WARM_LOTS))
            totals = nearest(self.system.lead_time_usage[:, None] * shares)[None]
        else:
            self._check_state(state, np.ceil(self.system.lead_times) - 1)
            slots = np.arange(1, state.pipeline.shape[2] + 1)
            due = np.minimum(nearest(slots * self.ticks_per_period), self.leads[:, None])
            totals = np.cumsum(state.pipeline, axis=2)
        totals = np.broadcast_to(totals, (self.copies, *due.shape)).copy()
        self.units[:, which] = np.broadcast_to(self._units_of(state), self.units.shape)[:, which]
        self.rates[:, which] = 0
        self.position[:, which] = totals[which, :, -1].T - self.balance[:, which]
        self._make_room(lots=due.shape[1])
        self.queue = self.queue.copy()  # earlier states still read the entries that `fill` replaces
        pipelines.fill(self.queue, self.ends, which.copy(), due, totals)
        self.clock[:, which] = 0
        self.clock[MAY_ORDER, which] = self.clock[IS_CUSTOMER, which] = 1
        if self.history is not None:
            self.history.rewind(which)
        self._draw(which)

    def step(self) -> None:
        """Carry out the decision, and run each copy to its own next epoch."""
        self.step_by(step_epoch, self._constants)

    def step_by(self, step: Any, first_argument: Any) -> Any:
        """Step by a kernel that takes `first_argument`, and then the others of `step_epoch`."""
        if self._steps_of_room <= 0:
            self._make_room()
        draws = self.history is None
        arrays = self.units, self.clock, self.queue, self.ends, self._reviews, self._incoming
        outcome = step(first_argument, *arrays, self.rates, self.streams, draws)
        if outcome is not None:
            self._steps_of_room -= 1
            if not draws:
                self._draw(self.clock[IS_CUSTOMER] > 0)
        return outcome

    @property
    def time(self) -> Array:
        """Each copy's time since its reset, in periods."""
        return self.clock[NOW] / self.ticks_per_period

    @property
    def elapsed(self) -> Array:
        """How long each copy's last step took, in periods."""
        return self.clock[ELAPSED] / self.ticks_per_period

    @property
    def may_order(self) -> Array:
        """Which copies are at a customer's arrival or a review, and not just at a delivery."""
        return self.clock[MAY_ORDER] > 0

    @property
    def exhausted(self) -> Array | bool:
        """Which copies have met the last customer of their history."""
        # The next customer is always taken ahead, so the last has come when one more is taken.
        return self.history is not None and self.history.active & (self.history.rows_left < 0)

    def arrivals(self) -> Arrivals:
        """The open orders as they are now, in exact time."""
        arrays = self.queue, self.ends.copy(), self.clock[NOW].copy()
        return TimedArrivals(partial(_arrivals, self.ticks_per_period), arrays)

    def _histories(self, demand: Any, which: Array) -> Array:
        """A row is a customer's tick, then the order."""
        if not isinstance(demand, tuple) or len(demand) != 2:
            raise ValueError("under continuous review, demand must be a pair (times, sizes)")
        times = numbers("demand times", demand[0], 1, most=NEVER / 2 / self.ticks_per_period)
        sizes = numbers("demand sizes", demand[1], 2, whole=True)
        if sizes.shape != (len(times), len(self.demand)):
            expected = (len(times), len(self.demand))
            raise ValueError(f"demand sizes has shape {sizes.shape}; give {expected}")
        check_total("demand", sizes.sum(axis=0, dtype=float), self.system)
        ticks = nearest(times * self.ticks_per_period)
        refuse("demand times", times, np.diff(ticks, prepend=0) <= 0, "they must rise from 0")
        return np.column_stack([ticks, sizes])[None]

    def _unknown_future(self, keys: Array) -> dict[str, Any]:
        # The next customer has been drawn already. Gaps have no memory, so one can be drawn anew.
        clock, incoming = self.clock.copy(), self._incoming.copy()
        clock[NEXT_CUSTOMER], everyone = clock[NOW], np.ones(self.copies, np.int64)
        draw_customers(keys, everyone, clock[NEXT_CUSTOMER], incoming, self._mean_gap, self._tables)
        return super()._unknown_future(keys) | {"clock": clock, "_incoming": incoming}

    def _draw(self, wanted: Array) -> None:
        """The next customer of each copy in the mask `wanted`."""
        ticks = self.clock[NEXT_CUSTOMER]
        if self.history is not None:
            replayed, wanted = wanted & self.history.active, wanted & ~self.history.active
            rows = self.history.take(replayed)
            # After the last come customers who order nothing, a lead time apart, so that every step
            # is finite.
            ticks[replayed] = np.where(
                rows[:, 0] > 0, rows[:, 0], ticks[replayed] + self.leads.max()
            )
            self._incoming[:, replayed] = rows[:, 1:].T
        flags = wanted.astype(np.int64)
        draw_customers(self.streams, flags, ticks, self._incoming, self._mean_gap, self._tables)

    def _make_room(self, lots: int = 0) -> None:
        """Make room for `lots` orders per component, and for the next `_steps_of_room` steps.

        A step adds at most one order per component, and one review per pair of lead times.
        """
        if self.queue.shape[2] - int(self.ends[..., TAIL].max()) < lots + _STEPS_OF_ROOM:
            open_orders = int((self.ends[..., TAIL] - self.ends[..., HEAD]).max())
            capacity = 1 + 2 * open_orders + lots + 2 * _STEPS_OF_ROOM
            self.queue = pipelines.compact(self.queue, self.ends, capacity)
        pairs = 1 + len(self._distinct_leads) ** 2 // 2
        self._steps_of_room = min(_STEPS_OF_ROOM, 1 + _REVIEWS_OF_ROOM // pairs)
        needed = int(self.clock[REVIEWS].max()) + self._steps_of_room * pairs
        if needed >= self._reviews.shape[1]:
            self._reviews = np.pad(self._reviews, ((0, 0), (0, needed + 1)))


def _arrivals(
    ticks_per_period: float,
    queue: Array,
    ends: Array,
    now: Array,
    horizons: Array,
    components: Array,
) -> Array:
    arrived = np.empty((len(components), len(now)), np.int64)
    ticks = nearest(np.minimum(horizons * ticks_per_period, NEVER / 4))
    pipelines.arriving(queue, ends, now, ticks, np.array(components), arrived)
    return arrived.T


def ticks_of(system: System) -> tuple[float, Array]:
    """Ticks per period, and the lead times in ticks."""
    decade = np.floor(np.log10(system.lead_times.max()))
    ticks_per_period = _TICKS_FACTOR * 10.0 ** (_TICKS_DIGITS - decade)
    return float(ticks_per_period), nearest(system.lead_times * ticks_per_period)

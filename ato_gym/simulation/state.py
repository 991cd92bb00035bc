"""What a policy sees, and what it answers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.model.system import System, check_is_system
from ato_gym.runtime.derived import per_system
from ato_gym.simulation.filtering import (
    belief_points,
    chances_after,
    filter_tables,
    recent_at_first,
)
from ato_gym.simulation.replay import check_total
from ato_gym.validation import MAX_SLOTS, Array, count, nearest, numbers, refuse, summing_to_one

# Maps horizons (h,) and components (h,) to the units that arrive within each, as (copies, h).
Arrivals = Callable[[Array, Array], Array]
# A horizon this little below a whole number of periods reaches it.
WHOLE_PERIOD = 1e-9

# Input passes through doubles, which hold whole numbers up to this.
_LARGEST = 2.0**53
_ONLY_IN_REPLAYS = "which is there only if what load_history gave is replayed, as by demand=history"


class Decision(NamedTuple):
    """Units to `order` (copies, n) and to `serve` (copies, m). Fractions are rounded."""

    order: Array
    serve: Array


@dataclass(frozen=True, eq=False)
class TimedArrivals:
    """The `Arrivals` of continuous review, whose times a pipeline of whole periods would round.

    `read` takes the `arrays`, each with a leading axis of copies, then horizons and components.
    """

    read: Callable[..., Array]
    arrays: tuple[Array, ...]

    def __call__(self, horizons: Array, components: Array) -> Array:
        return self.read(*self.arrays, horizons, components)

    def of_copies(self, rows: Array) -> TimedArrivals:
        """The arrivals of these copies, in arrays of their own."""
        return TimedArrivals(self.read, tuple(array[rows] for array in self.arrays))


class State:
    """Stock, pipelines and backlogs in units, for many simulated copies of one system.

    Every array has a leading axis of copies, even if there is only one. `time` and `phase` are by
    copy too, since copies may be reset apart, and each has its own clock under continuous review.

    There are n components and m products. A is the bill of materials, and L a lead time.

    | attribute | shape | meaning |
    |---|---|---|
    | `system` | | the `System` |
    | `on_hand` | (copies, n) | stock |
    | `backlog` | (copies, m) | demand that waits, the latest included |
    | `pipeline` | (copies, n, max L) | open orders; slot k arrives in k to k + 1 periods, and |
    | | | under periodic review slot 0 is there for the next decision |
    | `overdue` | (copies, n) | what of the pipeline's first slot should have come already |
    | `time` | (copies,) | periods since the copy's reset |
    | `phase` | (copies,) | where in its season the latest demand fell, or its regime; else 0; |
    | | | under hidden regimes, the point of a grid that is nearest to the `chances` |
    | `regime` | (copies,) | the one that drew `demand`; not there if it is hidden |
    | `chances` | (copies, regimes) | of each regime, by the system's law and the demand so far |
    | `recent_demand` | (copies, 3, m) | running means over 1, 5 and 30 periods; only under |
    | | | hidden regimes, and while what `load_history` gave is replayed |
    | `date` | (copies,) | the day of `demand` as `datetime64[D]`; only in such a replay |
    | `demand`, `served` | (copies, m) | what has just arrived, and what the last step served |
    | `may_order` | (copies,) | false at an epoch of continuous review that only serves |
    | `position` | (copies, n) | on hand + on order − A·backlog |
    | `balance` | (copies, n) | Q = A·backlog − on hand |

    | operation | gives |
    |---|---|
    | `len(state)` | the number of copies |
    | `state[k]` | a `State` with copy k alone, which keeps its axis of copies |
    | `state[indices]`, `state[mask]`, `state[a:b]` | a `State` with those copies |
    | `state.repeat(n)` | a `State` with each copy n times in a row, as `np.repeat` has them |

    The arrays are the holder's own: changing them changes no simulation.

    A state that you build has the regime 0, unless you give one. Under hidden regimes you may give
    `chances` instead. By default they are those of the long run, weighed by any `demand`.
    """

    def __init__(
        self,
        system: System,
        *,
        on_hand: ArrayLike | None = None,
        backlog: ArrayLike | None = None,
        pipeline: ArrayLike | None = None,
        time: ArrayLike = 0,
        demand: ArrayLike | None = None,
        served: ArrayLike | None = None,
        may_order: ArrayLike = True,
        overdue: ArrayLike | None = None,
        regime: ArrayLike | None = None,
        chances: ArrayLike | None = None,
    ) -> None:
        check_is_system(system)
        check_slots(system)
        n, m = system.bom.shape
        given = {
            "on_hand": _batch("on_hand", on_hand, (n,)),
            "backlog": _batch("backlog", backlog, (m,)),
            "pipeline": _batch("pipeline", pipeline, (n, _slots(system))),
            "time": _batch("time", time, (), whole=False),
            "demand": _batch("demand", demand, (m,)),
            "served": _batch("served", served, (m,)),
            "may_order": _batch("may_order", may_order, ()) > 0,
            "overdue": _batch("overdue", overdue, (n,)),
            **_of_regimes(system, regime, chances),
        }
        copies = max(len(array) for array in given.values())
        for name, array in given.items():
            if len(array) not in (1, copies):
                raise ValueError(f"{name} has {len(array)} copies; give 1, or {copies} as the rest")
            given[name] = np.repeat(array, copies // len(array), axis=0)
        check_total("backlog", given["backlog"], system)
        remedy = "it is part of the pipeline's first slot, so add it there too"
        refuse("overdue", given["overdue"], given["overdue"] > given["pipeline"][:, :, 0], remedy)
        self.system, self.overdue = system, given["overdue"]
        self.on_hand, self.backlog = given["on_hand"], given["backlog"]
        self.demand, self.served = given["demand"], given["served"]
        self.time, self.may_order = given["time"], given["may_order"]
        self.pipeline = given["pipeline"]
        self.arrivals: Arrivals = partial(_from_slots, self.pipeline)
        if system.demand.is_hidden:
            self.chances, latest = given["chances"], self.demand
            if demand is None:
                latest = np.tile(system.demand.mean, (copies, 1))
            elif chances is None:
                self.chances = chances_after(self.chances, self.demand, filter_of(system))
            self.recent_demand = recent_at_first(system.demand.mean, latest)
        elif system.demand.has_regimes:
            self.phase = given["regime"]

    @classmethod
    def unchecked(cls, **attributes: Any) -> State:
        """A state of our own making, whose pipeline is derived from `arrivals` on demand."""
        state = cls.__new__(cls)
        state.__dict__ = attributes
        return state

    def __len__(self) -> int:
        return len(self.on_hand)

    def __getitem__(self, copies: ArrayLike | slice) -> State:
        rows = _rows_at(copies, len(self))
        chosen = {
            name: value[rows] if isinstance(value, np.ndarray) else value
            for name, value in vars(self).items()
        }
        if isinstance(self.arrivals, TimedArrivals):
            chosen["arrivals"] = self.arrivals.of_copies(rows)
        else:
            if "pipeline" not in chosen:
                chosen["pipeline"] = self.pipeline[rows]
            chosen["arrivals"] = partial(_from_slots, chosen["pipeline"])
        return State.unchecked(**chosen)

    def repeat(self, n: int) -> State:
        """Each copy `n` times in a row: copy k becomes the copies from k·n up to (k + 1)·n."""
        return self[np.repeat(np.arange(len(self)), count("n", n))]

    def __bool__(self) -> bool:
        """True even with no copies, so that `if state` asks only whether there is a state."""
        return True

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """To numpy a state is one object. As a sequence of states it would nest without end."""
        holder = np.empty((), object)
        holder[()] = self
        return holder

    @cached_property
    def overdue(self) -> Array:
        """The units on order that should have come already: none, unless a simulator sets them."""
        return np.zeros_like(self.on_hand)

    @cached_property
    def phase(self) -> Array:
        """Each copy's phase of demand, which follows from `chances` or `time` unless it is set."""
        if self.system.demand.is_hidden:
            return belief_points(self.chances, filter_of(self.system))
        return self.system.demand.phase_at(nearest(self.time))

    @cached_property
    def phases(self) -> int:
        """How many phases the system's demand has."""
        return self.system.demand.phases

    @property
    def regime(self) -> Array:
        """Each copy's regime, which is 0 where there are no others."""
        if self.system.demand.is_hidden:
            raise AttributeError(
                "the regime is hidden, so a state does not show it; use state.chances or "
                "state.recent_demand, or for analysis an environment's info['regime']"
            )
        return self.phase if self.system.demand.has_regimes else np.zeros(len(self), np.int64)

    @cached_property
    def chances(self) -> Array:
        """The chance of each regime. One that is seen is certain."""
        return np.eye(len(self.system.demand.chain))[self.regime]

    @cached_property
    def recent_demand(self) -> Array:
        """Running means of demand. Only hidden regimes and a replayed history have them."""
        raise AttributeError(
            f"this state has no recent_demand, {_ONLY_IN_REPLAYS}, or regimes are hidden"
        )

    @cached_property
    def date(self) -> Array:
        """The day of `demand`. Only a replayed history has it."""
        raise AttributeError(f"this state has no date, {_ONLY_IN_REPLAYS}")

    def in_phase(self, table: Array) -> Array:
        """Each copy's row of a `table` (phases, ...). A table with one row is given as it is.

        A table that was made for another season keeps to its own calendar.
        """
        if len(table) == 1:
            return table
        return table[self.phase if len(table) == self.phases else nearest(self.time) % len(table)]

    @cached_property
    def balance(self) -> Array:
        """Q = A·backlog − on hand: by how much each component is short, or if negative, over."""
        return self.backlog @ self.system.bom.T - self.on_hand

    @cached_property
    def position(self) -> Array:
        """The inventory position: on hand + on order − A·backlog."""
        return self.pipeline.sum(axis=2) - self.balance

    @cached_property
    def pipeline(self) -> Array:
        """The units on order, by the period in which they arrive."""
        check_slots(self.system)
        n, slots = len(self.system.components), _slots(self.system)
        horizons = np.tile(np.arange(1.0, slots + 1), n)
        arrived = self.arrivals(horizons, np.repeat(np.arange(n), slots))
        return np.diff(arrived.reshape(len(self), n, slots), axis=2, prepend=0)

    def arriving_within(self, t: ArrayLike) -> Array:
        """Units on order that arrive within time `t`: one number, or one per component.

        An order placed now with lead time `t` arrives together with the last of them.
        """
        n, horizons = len(self.system.components), np.asarray(t, float)
        if horizons.shape not in ((), (n,)) or not (horizons >= 0).all():
            raise ValueError(f"t is {t!r:.60}; give one time of at least 0, or one per component")
        return self.arrivals(np.full(n, horizons), np.arange(n))

    def __repr__(self) -> str:
        shown = (f"{name}={getattr(self, name)}" for name in ("on_hand", "backlog", "position"))
        return f"State({', '.join(shown)})"


Policy = Callable[[State], Decision]


@per_system
def filter_of(system: System) -> tuple[Array, ...]:
    """The `filter_tables` of the system's demand."""
    return filter_tables(system.demand)


def _of_regimes(system: System, regime: Any, chances: Any) -> dict[str, Array]:
    """A user's `regime`, or the `chances` if it is hidden, checked and under that name."""
    chain = system.demand.chain
    if not system.demand.is_hidden:
        if chances is not None:
            raise ValueError(
                "chances are for hidden regimes, and this system has none; leave them out"
            )
        regimes = _batch("regime", regime, ())
        refuse("regime", regimes, regimes >= len(chain), f"the system's last is {len(chain) - 1}")
        return {"regime": regimes}
    if regime is not None:
        raise ValueError("the regime is hidden, so a state cannot hold it; give chances instead")
    if chances is None:
        return {"chances": chain.stationary[None]}
    rows = _batch("chances", chances, (len(chain),), whole=False)
    totals = rows.sum(axis=1, keepdims=True)
    summing_to_one(
        rows[np.abs(totals - 1).argmax()], "chances sum to {:g}; they must sum to 1".format
    )
    return {"chances": rows / totals}


def check_slots(system: System) -> None:
    """Refuse a system whose pipelines are too large to be laid out period by period."""
    n, slots = len(system.components), _slots(system)
    if n * slots > MAX_SLOTS:
        raise ValueError(
            f"{n:,} components with lead times of up to {slots:,} periods have {n * slots:,} "
            f"pipeline slots, and the limit is {MAX_SLOTS:,}; use longer periods "
            "(system.with_period), or split the system into product families"
        )


def _rows_at(index: Any, copies: int) -> Array:
    """The numbers of the copies that an index picks. Iteration ends on the `IndexError`."""
    try:
        rows = np.atleast_1d(np.arange(copies)[index])
        if rows.ndim == 1:
            return rows
    except (IndexError, TypeError, ValueError):
        pass
    shown = f"an array of shape {index.shape}" if isinstance(index, np.ndarray) else repr(index)
    raise IndexError(
        f"the index of a state with {copies:,} copies is {shown:.60}; give a copy's number, a "
        "list of such numbers, a slice, or a mask with an entry for each copy"
    )


def _slots(system: System) -> int:
    return int(np.ceil(system.lead_times.max()))


def _from_slots(pipeline: Array, horizons: Array, components: Array) -> Array:
    arrived = np.pad(np.cumsum(pipeline, axis=2), ((0, 0), (0, 0), (1, 0)))
    return arrived[
        :, components, np.minimum(horizons + WHOLE_PERIOD, pipeline.shape[2]).astype(int)
    ]


def _batch(name: str, value: Any, shape: tuple[int, ...], *, whole: bool = True) -> Array:
    if value is None:
        return np.zeros((1, *shape), np.int64)
    array = numbers(name, value, whole=whole, most=_LARGEST)
    if array.shape == shape:
        return array[None]
    if array.shape[1:] != shape or not len(array):
        raise ValueError(f"{name} has shape {array.shape}; give {shape}, or that for each copy")
    return array


def is_of_continuous_review(state: State) -> bool:
    """Whether a simulator or an observation of continuous review gave this state."""
    return isinstance(state.arrivals, TimedArrivals)


def check_is_state(state: Any) -> None:
    """Refuse anything else, such as an observation."""
    if not isinstance(state, State):
        raise ValueError(f"state is {state!r:.60}; give a State, such as env.unwrapped.state")


def check_fit(system: System, state: State) -> None:
    """Compiled loops check no index, so a state of another shape must not reach them."""
    seen = state.on_hand.shape[1], state.backlog.shape[1]
    if seen != system.bom.shape:
        raise ValueError(
            "the policy was made for {} components and {} products, and this system has {} and {}; "
            "make one for it".format(*system.bom.shape, *seen)
        )

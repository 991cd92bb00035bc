"""What the two clocks share: many copies' units in one table, and how decisions enter it."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any, ClassVar, Self

import numpy as np

from ato_gym.compiling import lean_kernel
from ato_gym.simulation.replay import Replay, check_total
from ato_gym.simulation.serving import recipe_of
from ato_gym.simulation.state import Arrivals, State
from ato_gym.system import System
from ato_gym.validation import MAX_UNITS, Array, nearest, refuse

MAX_CELLS = 500_000_000
_VIEWS = ("on_hand", "backlog", "position", "demand", "balance", "served", "ordered")


class Simulator(ABC):
    """Copies of one system, side by side along the last axis of every array.

    Write a decision into `ordered` and `served` (or `submit` one), then `step`. Afterwards they
    hold what was done, and `rates` the holding and backlog cost per unit of time meanwhile.
    """

    review: ClassVar[str]
    ticks_per_period = 1.0
    on_hand: Array
    backlog: Array
    position: Array
    demand: Array
    balance: Array
    served: Array
    ordered: Array

    def __init__(self, system: System, copies: int) -> None:
        self.check(system)
        self.system, self.copies = system, copies
        n, m = system.bom.shape
        if copies * self.footprint(system) > MAX_CELLS:
            most = MAX_CELLS // self.footprint(system)
            raise ValueError(f"{copies:,} copies of this system exceed 4 GB; use at most {most:,}")
        edges = np.cumsum([0, n, m, n, m, n, m, n]).tolist()
        self.rows = {name: slice(*edges[k : k + 2]) for k, name in enumerate(_VIEWS)}
        self.units = np.zeros((edges[-1], copies), np.int64)
        self.rates = np.zeros((2, copies))
        self.streams = np.zeros(copies, np.uint64)
        self.history: Replay | None = None
        self._recipe = recipe_of(system)
        self._prices = np.concatenate([system.holding_costs, system.backlog_costs])
        self._bind()

    def _bind(self) -> None:
        for name, rows in self.rows.items():
            setattr(self, name, self.units[rows])

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()  # copying cuts views off from their table

    @classmethod
    @abstractmethod
    def check(cls, system: System) -> None:
        """Refuse a system that this clock cannot run."""

    @classmethod
    @abstractmethod
    def footprint(cls, system: System) -> int:
        """About how many numbers one copy takes."""

    @classmethod
    @abstractmethod
    def steps_per_period(cls, system: System) -> float:
        """About how many steps a base-stock policy takes per unit of time."""

    def replay(self, demand: Any, which: Array | None = None) -> None:
        """From now on the copies in `which` take this history; None goes back to their streams."""
        which = np.ones(self.copies, bool) if which is None else which
        histories = None if demand is None else self._histories(demand, which)
        if self.history is not None:
            self.history.active[which] = False
            if not self.history.active.any():
                self.history = None
        if histories is not None:
            self.history = self.history or Replay(self.copies, histories.shape[2])
            self.history.assign(which, histories)

    def with_other_future(self, keys: Array) -> Self:
        """A shallow copy whose customers from now on come from the streams `keys`."""
        other = copy(self)
        other.streams, other.history = keys, None
        return other

    @abstractmethod
    def _histories(self, demand: Any, which: Array) -> Array:
        """A user's history, checked, as the rows of a `Replay` for the copies in `which`."""

    @abstractmethod
    def reset(self, which: Array | None = None, state: State | None = None) -> None:
        """Start the copies in the mask `which` (default: all) from `state`, or warm."""

    @abstractmethod
    def step(self) -> None:
        """Serve, order, and run on to the next decision."""

    @abstractmethod
    def step_by(self, step: Any, *arguments: Any) -> Any:
        """Step by a kernel that takes `arguments`, then those of this clock's own step.

        A kernel that gives None must have changed nothing but the decision.
        """

    @property
    @abstractmethod
    def time(self) -> Array:
        """Each copy's time since its reset."""

    @property
    @abstractmethod
    def elapsed(self) -> Array | float:
        """How long the last step took."""

    @property
    @abstractmethod
    def may_order(self) -> Array:
        """Which copies' orders the next step will heed."""

    @property
    @abstractmethod
    def exhausted(self) -> Array | bool:
        """Which copies' replayed history has run out; False if none has one."""

    @abstractmethod
    def arrivals(self) -> Arrivals:
        """The present pipeline, unaffected by later steps."""

    def state(self) -> State:
        """A snapshot that shares nothing writable with the simulation."""
        rows = self.rows
        units = self.units[: rows["ordered"].start].copy().T
        return State._of(
            system=self.system,
            on_hand=units[:, rows["on_hand"]],
            backlog=units[:, rows["backlog"]],
            position=units[:, rows["position"]],
            demand=units[:, rows["demand"]],
            balance=units[:, rows["balance"]],
            served=units[:, rows["served"]],
            time=self.time,
            may_order=self.may_order,
            _arrivals=self.arrivals(),
        )

    def submit(self, decision: Any) -> None:
        """Check a policy's `Decision`, and hold it for the next step."""
        if not isinstance(decision, tuple | list) or len(decision) != 2:
            raise ValueError(f"the policy gave {decision!r:.60}; return Decision(order, serve)")
        for name, value, into in zip(
            ("order", "serve"), decision, (self.ordered, self.served), strict=True
        ):
            plain = (
                type(value) is np.ndarray
                and value.dtype == np.int64
                and value.shape == into.shape[::-1]
            )
            if not (plain and _copy_in_range(value.T, into)):
                into[:] = quantities(name, value, self.copies, len(into)).T

    def _units_of(self, state: State) -> Array:
        """A state as columns of `units`."""
        units = np.zeros((len(self.units), len(state.backlog)), np.int64)
        balance = state.backlog @ self.system.bom.T - state.on_hand
        derived = {"balance": balance, "position": state.pipeline.sum(axis=2) - balance}
        for name in _VIEWS[:-1]:
            units[self.rows[name]] = (derived[name] if name in derived else getattr(state, name)).T
        return units

    def _check_state(self, state: Any, last_slot: Array) -> None:
        if not isinstance(state, State) or state.system.bom.shape != self.system.bom.shape:
            raise ValueError(f"state is {state!r:.60}; give a State of this system")
        if len(state.on_hand) not in (1, self.copies):
            raise ValueError(f"state has {len(state.on_hand)} copies; give 1 or {self.copies}")
        check_total("state.backlog", state.backlog, self.system)
        late = (np.arange(state.pipeline.shape[2]) > last_slot[:, None]) & (state.pipeline > 0)
        remedy = "no earlier order can arrive that late, so move it to an earlier slot"
        refuse("state.pipeline", state.pipeline, late, remedy)


@lean_kernel
def _copy_in_range(units: Array, into: Array) -> bool:
    faults = 0
    for row in range(len(into)):
        for k in range(into.shape[1]):
            into[row, k] = units[row, k]
            faults += (units[row, k] < 0) | (units[row, k] > MAX_UNITS)
    return faults == 0


def quantities(name: str, value: Any, copies: int, size: int) -> Array:
    """Whole units as (copies, size), or as (1, size) if they are the same for all copies."""
    array = np.asarray(value)
    if array.shape == (size,):
        array = array[None]
    if array.shape != (copies, size) and np.shape(value) != (size,):
        raise ValueError(f"{name} has shape {array.shape}; it must be ({copies}, {size})")
    if array.dtype.kind not in "iufb":
        raise ValueError(f"{name} holds {array.dtype}; it must hold numbers")
    if not (array.min() >= 0 and array.max() <= MAX_UNITS):
        bad = ~((array >= 0) & (array <= MAX_UNITS))
        refuse(name, array, bad, f"it must not be negative, NaN or above {MAX_UNITS:.0e}")
    return nearest(array.astype(float)) if array.dtype.kind == "f" else array

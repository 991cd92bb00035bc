"""What the two clocks share: many copies' units in one table, and how decisions enter it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ato_gym.model.demand.history import History
from ato_gym.model.features import Handled
from ato_gym.model.system import System
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.simulation import layout
from ato_gym.simulation.decisions import COST_NAMES
from ato_gym.simulation.opening import Opening
from ato_gym.simulation.replay import Replay, check_total
from ato_gym.simulation.state import Arrivals, State
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import MAX_UNITS, Array, nearest, refuse

# Numbers in all copies together, at 8 bytes each.
MAX_CELLS = 500_000_000

Writer = Callable[[], None]


class Simulator(ABC):
    """Copies of one system, side by side along the last axis of every array.

    `units` is the table that `layout` describes, and each of its blocks is an attribute too. Write
    a decision into `ordered` and `served` (or `submit` one), then `step`. Afterwards they hold what
    was done, and `rates` holds the step's costs per unit of time, in the rows of `COST_NAMES`.

    If `secrecy` is set to a generator, a deep copy or a pickle of this object gets other customers,
    from streams that the generator draws. So an agent cannot foresee the demand that scores it.

    A scored run may set its `opening` before the reset.
    """

    review: ClassVar[str]
    handles: ClassVar[Handled]
    ticks_per_period = 1.0
    opening = Opening()
    on_hand: Array
    backlog: Array
    position: Array
    balance: Array
    demand: Array
    served: Array
    ordered: Array
    _constants: tuple[Any, ...]

    def __init__(self, system: System, copies: int) -> None:
        self.check_size(system, copies)
        self.system, self.copies = system, copies
        self.rows = layout.slices(system.bom.shape)
        self.units = np.zeros((layout.height(system.bom.shape), copies), np.int64)
        self.rates = np.zeros((len(COST_NAMES) if system.features else 2, copies))
        self.streams = np.zeros(copies, np.uint64)
        self.history: Replay | None = None
        self.secrecy: np.random.Generator | None = None
        self._bind_blocks()

    def _bind_blocks(self) -> None:
        for name, rows in self.rows.items():
            setattr(self, name, self.units[rows])

    def __getstate__(self) -> dict[str, Any]:
        if self.secrecy is None:
            return vars(self)
        return vars(self) | self._unknown_future(stream_keys(self.secrecy, self.copies))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind_blocks()  # copying cuts views off from their table

    def _unknown_future(self, keys: Array) -> dict[str, Any]:
        """The attributes that differ in a copy whose customers come from the streams `keys`."""
        return {"streams": keys, "history": None, "secrecy": None, "opening": Opening()}

    @classmethod
    @abstractmethod
    def check(cls, system: System) -> None:
        """Refuse a system that this clock cannot run."""

    @classmethod
    def check_size(cls, system: System, copies: int) -> None:
        """`check`, and refuse more copies than fit into memory."""
        cls.check(system)
        if copies * cls.footprint(system) > MAX_CELLS:
            most = MAX_CELLS // cls.footprint(system)
            raise ValueError(f"{copies:,} copies of this system exceed 4 GB; use at most {most:,}")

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
        dated = demand.for_products_of(self.system) if isinstance(demand, History) else None
        demand = demand if dated is None else dated.demand
        histories = None if demand is None else self._histories(demand, which)
        if self.history is not None:
            self.history.active[which], self.history.dated = False, None
            if not self.history.active.any():
                self.history = None
        if histories is not None:
            self.history = self.history or Replay(self.copies, histories.shape[2])
            self.history.assign(which, histories)
            self.history.dated = dated if which.all() else None

    @abstractmethod
    def _histories(self, demand: Any, which: Array) -> Array:
        """A user's history, checked, as the rows of a `Replay` for the copies in `which`."""

    @abstractmethod
    def reset(self, which: Array | None = None, state: State | None = None) -> None:
        """Start the copies in the mask `which` (default: all) from `state`.

        Without a state they start *warm*: with some stock, and the mean usage on order.
        """

    @abstractmethod
    def step(self) -> None:
        """Serve, order, and run on to the next decision."""

    @abstractmethod
    def step_by(self, step: Any, first_argument: Any) -> Any:
        """Step by a kernel like this clock's own, but with `first_argument` for the `constants`.

        A kernel that gives None must have changed nothing but the decision.
        """

    @property
    def constants(self) -> tuple[Any, ...]:
        """The arrays that the clock's step reads and never changes."""
        return self._constants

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

    @property
    def lost(self) -> Array:
        """The units (m, copies) whose customers left in the last step."""
        return np.zeros_like(self.backlog)

    @property
    def regime(self) -> Array:
        """Each copy's regime, which is 0 where there are no others."""
        return np.zeros(self.copies, np.int64)

    @abstractmethod
    def arrivals(self) -> Arrivals:
        """The present pipeline, unaffected by later steps."""

    def foresee(self, horizons: Array, components: Array, out: Array) -> None:
        """Write the components' balances, less what arrives within the `horizons`, into `out`."""
        np.subtract(self.balance[components], self.arrivals()(horizons, components).T, out)

    def state(self) -> State:
        """A snapshot that shares nothing writable with the simulation."""
        units = self.units.copy().T
        blocks = {name: units[:, rows] for name, rows in self.rows.items() if name != "ordered"}
        return State.unchecked(
            system=self.system,
            time=self.time,
            may_order=self.may_order,
            arrivals=self.arrivals(),
            **blocks,
        )

    def submit(self, decision: Any) -> None:
        """Check a policy's `Decision`, and hold it for the next step."""
        if not isinstance(decision, tuple | list) or len(decision) != 2:
            raise ValueError(f"the policy gave {decision!r:.60}; return Decision(order, serve)")
        for name, request, block in zip(
            ("order", "serve"), decision, (self.ordered, self.served), strict=True
        ):
            needs_no_conversion = (
                type(request) is np.ndarray
                and request.dtype == np.int64
                and request.shape == block.shape[::-1]
            )
            if not (needs_no_conversion and _copy_in_range(request.T, block)):
                block[:] = quantities(name, request, self.copies, len(block)).T

    def _units_of(self, state: State) -> Array:
        """A state as columns of `units`.

        A user may have changed it, so nothing derived is trusted.
        """
        balance = state.backlog @ self.system.bom.T - state.on_hand
        given = {name: getattr(state, name) for name in ("on_hand", "backlog", "demand", "served")}
        position = state.pipeline.sum(axis=2) - balance
        return table_of(self.system, balance=balance, position=position, **given)

    def _check_state(self, state: Any, last_slot: Array) -> None:
        if not isinstance(state, State) or state.system.bom.shape != self.system.bom.shape:
            raise ValueError(f"state is {state!r:.60}; give a State of this system")
        if len(state.on_hand) not in (1, self.copies):
            choices = "1" if self.copies == 1 else f"1 or {self.copies}"
            raise ValueError(f"state has {len(state.on_hand)} copies; give {choices}")
        check_total("state.backlog", state.backlog, self.system)
        late = (np.arange(state.pipeline.shape[2]) > last_slot[:, None]) & (state.pipeline > 0)
        remedy = "no earlier order can arrive that late, so move it to an earlier slot"
        if (state.system.lead_times != self.system.lead_times).any():
            remedy = "the state is of a system with other lead times, so give one of this system"
        refuse("state.pipeline", state.pipeline, late, remedy)


def writer_of(rule: object, simulator: Simulator) -> Writer | None:
    """A short cut for our own policies and rules, which spares a snapshot and a check each step.

    A rule's method `writer(simulator)` may give a function that decides as the rule does, but reads
    and writes the simulator's own arrays. The method must be defined by the rule's own class, since
    a subclass or a wrapper may decide otherwise.
    """
    method = (
        vars(type(rule)).get("writer") if type(rule).__module__.startswith("ato_gym.") else None
    )
    return None if method is None else method(rule, simulator)


def is_memoryless(rule: object) -> bool:
    """Whether it is one of our rules that decide for each copy from that copy's state alone.

    Several threads may then play it at once, each on some of the copies. As for `writer_of`, the
    rule's own class must say so, by an attribute `is_memoryless`.
    """
    is_ours = type(rule).__module__.startswith("ato_gym.") and "is_memoryless" in vars(type(rule))
    return is_ours and bool(rule.is_memoryless)  # type: ignore[attr-defined]


def table_of(system: System, **blocks: Array) -> Array:
    """A table of units with these blocks, each given as (copies, items), and zeros elsewhere."""
    rows, copies = layout.slices(system.bom.shape), len(next(iter(blocks.values())))
    units = np.zeros((layout.height(system.bom.shape), copies), np.int64)
    for name, values in blocks.items():
        units[rows[name]] = values.T
    return units


@lean_kernel
def _copy_in_range(units: Array, into: Array) -> bool:
    """Copy, and say whether every quantity was allowed."""
    faults = 0
    for row in range(len(into)):
        for k in range(into.shape[1]):
            into[row, k] = units[row, k]
            faults += (units[row, k] < 0) | (units[row, k] > MAX_UNITS)
    return faults == 0


def quantities(name: str, value: Any, copies: int, size: int) -> Array:
    """Whole units as (copies, size), or as (1, size) if they are the same for all copies."""
    array = np.asarray(value)
    if array.shape not in ((size,), (copies, size)):
        raise ValueError(f"{name} has shape {array.shape}; it must be ({copies}, {size})")
    array = np.atleast_2d(array)
    if array.dtype.kind not in "iufb":
        raise ValueError(f"{name} holds {array.dtype}; it must hold numbers")
    if not (array.min() >= 0 and array.max() <= MAX_UNITS):
        bad = ~((array >= 0) & (array <= MAX_UNITS))
        refuse(name, array, bad, f"it must not be negative, NaN or above {MAX_UNITS:.0e}")
    return nearest(array.astype(float)) if array.dtype.kind == "f" else array

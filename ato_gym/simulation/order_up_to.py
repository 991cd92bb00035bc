"""The order-up-to rule, which baselines, agents, environments and the planner all order by.

With the *shortfall* d = level − position, a component orders

    min(d, cap)  if d ≥ lot size,  and else nothing.

With a lot size of 1 and no cap that is a base stock. With the lot size S − s it is the (s, S)
policy, and with a cap it is Xin's (2021) capped base stock.

Coordination and agents move the level from period to period. A level that is lowered by H takes
the reorder point down with it, unless the rule is given a *least lot* q. Its lot size is then
max(S − s − H, q): it orders at s as before, but only if that makes a lot of q or more.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.model.suppliers import UNLIMITED
from ato_gym.model.system import System
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.simulation.simulator import Simulator, Writer
from ato_gym.simulation.state import State
from ato_gym.validation import MAX_UNITS, Array, frozen, nearest, refuse


def order_quantity(shortfall: Any, lot_size: Any = 1, cap: Any = UNLIMITED) -> Any:
    """The rule above, for numbers or arrays.

    A fractional shortfall leads to an order if it reaches the lot size when rounded up.
    """
    return np.minimum(shortfall, cap) * (shortfall > lot_size - 1)


def moved_lot_size(lot_size: Any, move: Any, least_lot: Any) -> Any:
    """The lot size of a level that is raised by `move`: max(S − s − H, q), with H = (−move)⁺."""
    return np.maximum(lot_size + np.minimum(move, 0), least_lot)


compiled_order_quantity = inline_kernel(order_quantity)
compiled_lot_size = inline_kernel(moved_lot_size)


@dataclass(frozen=True, eq=False, repr=False)
class OrderUpToRule:
    """An ordering rule: a callable from `State` to units. Its arrays cannot be changed.

    | field | shape | meaning |
    |---|---|---|
    | `levels` | (n,) | the order-up-to levels S, on average over the phases of demand |
    | `offsets` | (phases, n) or (1, n) | what each phase adds to them |
    | `lot_sizes` | (n,) | S − s: an order is placed once the position is that far below the level |
    | `caps` | (n,) | the largest order; `UNLIMITED` for none |
    | `lot_offsets` | (phases, n) or (1, 1) | what each phase of regimes adds to the lot sizes |
    """

    levels: Array
    offsets: Array
    lot_sizes: Array
    caps: Array
    lot_offsets: Array = field(default_factory=lambda: np.zeros((1, 1)))

    is_memoryless = True

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            vars(self)[name] = frozen(np.array(values, np.int64))
        if not self.lot_offsets.any():  # equal rules have equal fields
            vars(self)["lot_offsets"] = frozen(np.zeros((1, 1), np.int64))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(OrderUpToRule(**state)))  # older pickles have no lot offsets

    @classmethod
    def base_stocks(cls, levels: Array) -> "OrderUpToRule":
        """From `levels` (n,) or (phases, n), which are rounded to the nearest unit, halves up."""
        by_phase = np.atleast_2d(levels)
        mean, n = nearest(by_phase.mean(axis=0)), by_phase.shape[1]
        return cls(mean, nearest(by_phase) - mean, np.ones(n), np.full(n, UNLIMITED))

    @classmethod
    def by_phase(cls, levels: Array, lot_sizes: Array) -> "OrderUpToRule":
        """As `base_stocks`, with `lot_sizes` (1 or phases, n) that are rounded likewise."""
        lots = np.maximum(nearest(lot_sizes), 1)
        usual = np.maximum(nearest(lots.mean(axis=0)), lots.max(axis=0).clip(max=2))
        return cls.base_stocks(levels).replace(lot_sizes=usual, lot_offsets=lots - usual)

    @classmethod
    def nearest_to(cls, rule: Any) -> "OrderUpToRule":
        """The order-up-to rule with the `levels` of any other rule, by phase if it has them so.

        A rule that only moves the levels of an order-up-to rule names that one `independent`.
        """
        rule = getattr(rule, "independent", rule)
        if isinstance(rule, OrderUpToRule):
            return rule
        plain = cls.base_stocks(np.asarray(rule.levels))
        by_phase = getattr(rule, "levels_by_phase", plain.levels_by_phase)
        return plain.replace(offsets=nearest(by_phase) - plain.levels)

    @property
    def levels_by_phase(self) -> Array:
        """The levels of each phase: (phases, n), or (1, n) if they are all alike."""
        return self.levels + self.offsets

    @property
    def lot_sizes_by_phase(self) -> Array:
        """Likewise for the lot sizes. A component without lots has none in any phase."""
        return np.maximum(self.lot_sizes + self.lot_offsets * (self.lot_sizes > 1), 1)

    @property
    def reorder_points(self) -> Array:
        """The s of an (s, S) policy, on average over the phases."""
        return self.levels - self.lot_sizes

    @property
    def are_base_stocks(self) -> bool:
        """Whether it waits for no reorder point, and has no cap."""
        return bool((self.lot_sizes == 1).all() and (self.caps >= UNLIMITED).all())

    @property
    def depends_on_phase(self) -> bool:
        """Whether any phase has levels or lot sizes of its own."""
        return bool(self.offsets.any() or self.lot_offsets.any())

    def in_each_phase(self, system: System) -> Array:
        """The levels, with a row for each of the system's phases even if all are alike."""
        return np.broadcast_to(self.levels_by_phase, (system.demand.phases, len(self.levels)))

    def replace(self, **changes: Any) -> "OrderUpToRule":
        """A copy with some fields changed."""
        return replace(self, **changes)

    def orders(
        self, state: State, moves: Array | int = 0, least_lots: Array | None = None
    ) -> Array:
        """The orders (copies, n), with the levels raised by whole `moves`.

        `least_lots` (n,) are the q above. None counts as larger than its lot size.
        """
        if state.position.shape[1] != len(self.levels):
            raise ValueError(
                f"the policy was made for {len(self.levels)} components, and this system has "
                f"{state.position.shape[1]}; make one for it"
            )
        shortfall = state.in_phase(self.levels_by_phase) + moves - state.position
        lot_sizes = state.in_phase(self.lot_sizes_by_phase)
        if least_lots is not None:
            lot_sizes = moved_lot_size(lot_sizes, moves, np.minimum(least_lots, lot_sizes))
        return order_quantity(shortfall, lot_sizes, self.caps)

    __call__ = orders

    def writer(self, simulator: Simulator) -> Writer | None:
        """The short cut of `writer_of`, for a rule that is the same in all phases."""
        if len(self.levels) != len(simulator.position) or self.depends_on_phase:
            return None
        rule = self.levels, self.lot_sizes, self.caps
        return partial(_write_orders, *rule, simulator.position, simulator.ordered)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OrderUpToRule) and all(
            map(np.array_equal, vars(self).values(), vars(other).values())
        )

    def __hash__(self) -> int:
        return hash(self.levels.tobytes())

    def __repr__(self) -> str:
        is_plain = self.are_base_stocks and not self.offsets.any()
        return f"{'BaseStock' if is_plain else 'OrderUpToRule'}({self.levels})"


def checked_levels(system: System, levels: ArrayLike) -> OrderUpToRule:
    """A user's base stocks. A negative one keeps a backlog."""
    given, n = np.asarray(levels), len(system.components)
    if given.shape != (n,) or given.dtype.kind not in "iuf":
        raise ValueError(f"levels is {levels!r:.60}; give {n} numbers, one per component")
    remedy = f"it must be a number within ±{MAX_UNITS:.0e}"
    refuse("levels", given, ~(np.abs(given) <= MAX_UNITS), remedy, system.components)
    return OrderUpToRule.base_stocks(given)


@lean_kernel
def _write_orders(
    levels: Array, lot_sizes: Array, caps: Array, position: Array, orders: Array
) -> None:
    for j in range(len(levels)):
        level, lot_size, cap = levels[j], lot_sizes[j], caps[j]
        supply, order = position[j], orders[j]
        for k in range(len(supply)):
            order[k] = compiled_order_quantity(level - supply[k], lot_size, cap)

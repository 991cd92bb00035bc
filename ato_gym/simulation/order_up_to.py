"""The order-up-to rule, which baselines, agents, environments and the planner all order by.

With the *shortfall* d = level − position, a component orders

    min(d, cap)  if d ≥ lot size,  and else nothing.

With a lot size of 1 and no cap that is a base stock. With the lot size S − s it is the (s, S)
policy, and with a cap it is Xin's (2021) capped base stock.

Coordination and agents move the level from period to period. A level that is lowered by H takes
the reorder point down with it, unless the rule is given a *least lot* q. Its lot size is then
max(S − s − H, q): it orders at s as before, but only if that makes a lot of q or more.
"""

from dataclasses import dataclass, replace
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
    | `levels` | (n,) | the order-up-to levels S, on average over a season |
    | `offsets` | (cycle, n) or (1, n) | what each phase adds to them |
    | `lot_sizes` | (n,) | S − s: an order is placed once the position is that far below the level |
    | `caps` | (n,) | the largest order; `UNLIMITED` for none |
    """

    levels: Array
    offsets: Array
    lot_sizes: Array
    caps: Array

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            vars(self)[name] = frozen(np.array(values, np.int64))

    @classmethod
    def base_stocks(cls, levels: Array) -> "OrderUpToRule":
        """From `levels` (n,) or (cycle, n), which are rounded to the nearest unit, halves up."""
        by_phase = np.atleast_2d(levels)
        mean, n = nearest(by_phase.mean(axis=0)), by_phase.shape[1]
        return cls(mean, nearest(by_phase) - mean, np.ones(n), np.full(n, UNLIMITED))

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
        """The levels of each phase: (cycle, n), or (1, n) without a season."""
        return self.levels + self.offsets

    @property
    def reorder_points(self) -> Array:
        """The s of an (s, S) policy, on average over a season."""
        return self.levels - self.lot_sizes

    @property
    def are_base_stocks(self) -> bool:
        """Whether it waits for no reorder point, and has no cap."""
        return bool((self.lot_sizes == 1).all() and (self.caps >= UNLIMITED).all())

    def in_each_phase(self, system: System) -> Array:
        """The levels, with a row for each of the system's phases even if all are alike."""
        return np.broadcast_to(self.levels_by_phase, (system.demand.cycle, len(self.levels)))

    def replace(self, **changes: Any) -> "OrderUpToRule":
        """A copy with some fields changed."""
        return replace(self, **changes)

    def orders(
        self, state: State, moves: Array | int = 0, least_lots: Array | None = None
    ) -> Array:
        """The orders (copies, n), with the levels raised by whole `moves`.

        `least_lots` (n,) are the q above, and none is larger than its lot size.
        """
        if state.position.shape[1] != len(self.levels):
            raise ValueError(
                f"the policy was made for {len(self.levels)} components, and this system has "
                f"{state.position.shape[1]}; make one for it"
            )
        shortfall = state.in_phase(self.levels_by_phase) + moves - state.position
        lot_sizes = self.lot_sizes
        if least_lots is not None:
            lot_sizes = moved_lot_size(lot_sizes, moves, least_lots)
        return order_quantity(shortfall, lot_sizes, self.caps)

    __call__ = orders

    def writer(self, simulator: Simulator) -> Writer | None:
        """The short cut of `writer_of`, for levels without a season."""
        if len(self.levels) != len(simulator.position) or self.offsets.any():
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

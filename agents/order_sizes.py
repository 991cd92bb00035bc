"""A few order sizes for each component, and the discrete actions that choose among them.

**The default sizes** are 0 and up to 15 more, evenly spread over the orders that a good policy
places. With u and σ the mean and standard deviation of the usage between two order days, and Q the
usual lot where orders have a cost or a least size, those run

    from max(u − 4σ, Q/2)  to  u + 4σ + 1.5·Q.

Changing demand takes its lowest u for the first end, and its highest for the second. If the
supplier accepts no more than 15 sizes up to the second end, the sizes are all of those.
"""

import math
from typing import Any

import gymnasium as gym
import numpy as np

from ato_gym.envs.encoding import as_rows
from ato_gym.model.lots import usual_lots
from ato_gym.model.order_rules import accepted_orders
from ato_gym.model.system import System
from ato_gym.simulation import Simulator
from ato_gym.validation import MAX_UNITS, Array, nearest, numbers, refuse

# Trained models' actions stand for the default sizes, so these constants must stay as they are.
# So many sizes beside 0 hold every whole number that a Poisson demand of 5 calls for.
_SIZES = 15
# A base-stock policy reorders the latest usage, which is rarely more standard deviations out.
_REACH = 4
# The cost of a lot is flat around its best size, so these shares of the usual one suffice.
_SMALL_LOT, _LARGE_LOT = 0.5, 1.5
# Under continuous review an order may cover so many large customers.
_CUSTOMERS = 3
# Up to the first number of combinations, the action is one number by default. Beyond the second,
# a network's last layer and the masks of many copies would take gigabytes.
_FEW_COMBINATIONS, _MOST_COMBINATIONS = 256, 100_000


def default_sizes(system: System, review: str) -> list[list[int]]:
    """For each component, rising sizes from 0 that its supplier accepts as they are."""
    least, pack, most = system.lots
    low, high = _usual_orders(system, review)
    high = np.clip(high, least, np.minimum(most, MAX_UNITS))
    all_fit = np.ceil(high / pack) - least / pack < _SIZES
    low = np.where(all_fit, least, np.clip(low, least, high))
    # Where sizes must be left out, those stay that make whole products.
    step = np.where(all_fit | (pack > 1), pack, np.maximum(np.gcd.reduce(system.bom, axis=1), 1))
    steps = nearest(np.linspace(np.floor(low / step), np.ceil(high / step), _SIZES))
    requests = np.minimum(steps * step, MAX_UNITS) * (system.mean_usage > 0)
    orders = accepted_orders(system, requests, np.zeros(_SIZES))
    return [sorted({0, *column}) for column in orders.T.tolist()]


def _usual_orders(system: System, review: str) -> tuple[Array, Array]:
    """The two ends of the default sizes, by component, before any supplier's terms."""
    usage = np.where(system.mean_usage > 0, system.mean_usage, 1)
    # Variance over mean is the size of the customer's order in which a typical unit is used.
    customer = np.maximum(system.usage_sd**2 / usage, system.bom.max(axis=1))
    if review == "continuous":
        return np.zeros(len(usage)), np.ceil(_CUSTOMERS * customer.round(6))
    by_phase = usage * system.order_every + system.coming_surplus(system.order_every)
    trough, peak = by_phase.min(axis=0), by_phase.max(axis=0)
    reach = _REACH * np.maximum(system.usage_sd * np.sqrt(peak / usage), 1)
    lots = usual_lots(system)
    lots = np.where(lots > 1, lots, 0)
    low = np.maximum(trough - reach, _SMALL_LOT * lots)
    return low, (peak + np.maximum(reach, customer) + _LARGE_LOT * lots).round(6)


def checked_sizes(system: System, sizes: Any) -> list[list[int]]:
    """A user's sizes, as one list for all components or as a list for each."""
    n = len(system.components)
    is_listed = isinstance(sizes, list | tuple | range) or np.ndim(sizes) > 0
    if not is_listed or not any(hasattr(entry, "__len__") for entry in sizes):
        return [numbers("sizes", sizes, 1, whole=True).tolist()] * n
    if len(sizes) != n:
        raise ValueError(
            f"sizes has {len(sizes)} lists; give one for each of the {n} components, or one list "
            "of numbers for all"
        )
    return [numbers(f"sizes[{j}]", row, 1, whole=True).tolist() for j, row in enumerate(sizes)]


def is_flat(sizes: list[list[int]], flat: Any) -> bool:
    """Whether the action is one number, given a user's wish, which may be None."""
    if flat is not None and not isinstance(flat, bool | np.bool_):
        raise ValueError(f"flat is {flat!r:.60}; give True, False or None")
    combinations = math.prod(map(len, sizes))
    if flat and combinations > _MOST_COMBINATIONS:
        raise ValueError(
            f"flat is True, and the sizes have about 1e{math.log10(combinations):.0f} "
            f"combinations, beyond the limit of {_MOST_COMBINATIONS:,}; give fewer sizes, or "
            "flat=False"
        )
    return combinations <= _FEW_COMBINATIONS if flat is None else bool(flat)


class OrderChoices:
    """An action `space` whose entry j picks one of `sizes[j]`.

    If it is `flat`, the action is one number for all entries, in which the last runs fastest.
    """

    def __init__(self, system: System, sizes: list[list[int]], flat: bool) -> None:
        self._every = system.order_every
        self._counts = counts = np.array([len(row) for row in sizes])
        self.space: gym.Space[Any] = (
            gym.spaces.Discrete(counts.prod()) if flat else gym.spaces.MultiDiscrete(counts)
        )
        # All components' choices stand in one row, as in a mask of sb3-contrib.
        self._starts, self._units = np.cumsum(counts) - counts, np.concatenate(sizes)
        self._strides = np.cumprod(counts[::-1])[::-1] // counts if flat else None
        padded = np.column_stack([np.resize(row, counts.max()) for row in sizes])
        orders = accepted_orders(system, padded, np.zeros(len(padded))).T.tolist()
        self._on_order_days = np.concatenate(list(map(_one_for_each_order, sizes, orders)))
        self._on_other_days = np.concatenate([_one_for_each_order(r, [0] * len(r)) for r in sizes])

    def orders(self, actions: Any, copies: int) -> Array:
        """The units (copies, n) that every copy's action asks for."""
        limits = self._counts if self._strides is None else self._counts.prod(keepdims=True)
        if self._strides is not None and np.shape(actions) in ((), (copies,)):
            actions = np.reshape(actions, (-1, 1))
        rows = as_rows("action", actions, len(limits), copies)
        is_choice = (rows >= 0) & (rows < limits) & (rows == np.floor(rows))
        if not is_choice.all():
            refuse("action", rows, ~is_choice, f"give the number of a choice in {self.space}")
        choices = rows.astype(np.int64)
        if self._strides is not None:
            choices = choices // self._strides % self._counts
        return self._units[self._starts + choices]

    def masks(self, simulator: Simulator) -> Array:
        """A row for each copy, which allows one action for each order that can now result."""
        may_order = (nearest(simulator.time)[:, None] % self._every == 0) & simulator.may_order[
            :, None
        ]
        by_choice = np.repeat(may_order, self._counts, axis=1)
        allowed = np.where(by_choice, self._on_order_days, self._on_other_days)
        if self._strides is None:
            return allowed
        combined = np.ones((len(allowed), 1), bool)
        for of_component in np.hsplit(allowed, self._starts[1:]):
            combined = (combined[:, :, None] & of_component[:, None]).reshape(len(allowed), -1)
        return combined


def _one_for_each_order(sizes: list[int], orders: list[int]) -> Array:
    """Among sizes that become the same order, mark the first of those that lie nearest to it."""
    nearest_first = sorted(range(len(sizes)), key=lambda k: abs(sizes[k] - orders[k]))
    chosen = {orders[k]: k for k in reversed(nearest_first)}
    return np.isin(np.arange(len(sizes)), list(chosen.values()))

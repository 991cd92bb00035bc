"""Where a copy of `ATO-Parts-v0` starts, so that a short settling leaves it in a steady state."""

from typing import NamedTuple

import numpy as np

from ato_gym.model.lots import in_step_after, may_strand_odd_units
from ato_gym.model.system import System
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, nearest

# Each kind of order is taken to have come a random number of times below this, far above any lot.
_LONG_PAST = 2**30
# Tells these random numbers from others that are made from a copy's stream.
_START_STREAM = 1
# Settling waits at most so many periods for stock that has to be used up first.
_LONGEST_WAIT = 20_000


class Start(NamedTuple):
    """A copy has this `stock` (n,), and then first plays its reference for so many `periods`."""

    stock: Array
    periods: int


class SteadyStarts:
    """The starts of one system, under a `reference` whose other memories fade in `periods`.

    Where lots last long, settling cannot spread the copies over their cycle. But in a steady state
    a position lies within a lot above its reorder point, and equals its first stock less all past
    usage, modulo the lot. So a long past is drawn. It is one for all components, since those that
    share products share their usage.
    """

    def __init__(self, system: System, reference: OrderUpToRule, periods: int) -> None:
        self._system, self._reference, self._periods = system, reference, periods
        self._lots = _lots_of(system, reference)
        self._by_phase = reference.in_each_phase(system)
        if system.demand.has_regimes:  # a position can soon be raised, but not lowered
            self._by_phase = self._by_phase.min(axis=0, keepdims=True)
        odd_units = self._by_phase % system.lots.least * may_strand_odd_units(system)
        self._first_stocks = self._by_phase - odd_units
        self._stay_in_step = bool(in_step_after(system, periods, self._lots).any())

    def draw(self, stream: np.uint64, time: int = 0, longest: int = 2**62) -> Start:
        """For a start at this `time`, after `longest` periods at most.

        It depends on the copy's `stream`, and uses up none of it.
        """
        system, periods = self._system, min(self._periods, longest)
        by_phase, lot_sizes = self._by_phase, self._reference.lot_sizes
        if not self._stay_in_step:
            stock = self._first_stocks[system.demand.phase_at(time - periods)]
            return Start(np.maximum(stock, 0), periods)
        # No stock is negative, so such a position starts whole lots higher and has to come down.
        usage = np.where(system.mean_usage > 0, system.mean_usage, np.inf)
        periods += int(
            min(((lot_sizes - by_phase.min(axis=0)) / usage).max().clip(0), _LONGEST_WAIT)
        )
        periods = min(periods, longest)
        baskets, rng = system.demand.baskets, np.random.default_rng([int(stream), _START_STREAM])
        orders = rng.integers(_LONG_PAST, size=len(baskets.weights)) * (baskets.weights > 0)
        phase = system.demand.phase_at(time - periods)
        past_usage = system.bom @ (orders @ baskets.sizes)
        lowest = by_phase[phase] - lot_sizes + 1
        position = lowest + (self._first_stocks[phase] - past_usage - lowest) % self._lots
        return Start(np.where(position < 0, position % self._lots, position), periods)


def _lots_of(system: System, reference: OrderUpToRule) -> Array:
    """The usual order, in whole packs.

    Under (s, S) it is S − s and the undershoot of s. For the usage D from one order day to the
    next, that has the mean E D² / (2·E D) − 1/2 (renewal theory).
    """
    mean = system.mean_usage * system.order_every
    second = system.usage_sd**2 * system.order_every + mean**2
    undershoot = np.divide(second - mean, 2 * mean, np.zeros(len(mean)), where=mean > 0)
    asked = np.where(reference.lot_sizes > 1, nearest(reference.lot_sizes + undershoot), 1)
    least, pack, _ = system.lots
    return np.maximum(least, -(-asked // pack) * pack)

"""Demand whose arrival rates follow a cycle."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.law import Demand, check_mean_demand, shown
from ato_gym.validation import MAX_CYCLE, Array, frozen, numbers

# Phases times kinds of order. Each such pair takes a few numbers.
_MOST_RATES = 20_000_000


class Seasonal(Demand):
    """`law`, with its arrival rates multiplied by `factors[time mod cycle]`.

    `factors` has the shape (cycle,), or (cycle, products) if each order is for one product. The
    demand that a state shows at `time` is that period's. `mean` and `variance` are a period's,
    averaged over the cycle, and `means` (cycle, products) has each phase's mean.
    """

    parameters = ("factors",)
    law: Demand
    factors: Array
    _is_simulated = True

    def __init__(self, law: Demand, factors: ArrayLike) -> None:
        if not isinstance(law, Demand) or isinstance(law, Seasonal):
            raise ValueError(f"law is {law!r:.60}; give a steady law, such as Poisson([2, 3])")
        if not law.baskets.poisson:
            raise ValueError(
                f"{type(law).__name__} demand has no rates to scale; use Poisson, "
                "GeometricPoisson or CompoundPoisson"
            )
        factors = _checked(numbers("factors", factors), law.baskets)
        vars(self).update(law=law, factors=frozen(factors))
        super().__init__(replace(law.baskets, weights=self.rates_by_phase.mean(axis=0)))
        check_mean_demand(self.means)

    @classmethod
    def fitted(cls, law: Demand, factors: Array, periods: int) -> "Seasonal":
        """`law` with this season, where `law` was fitted on the first `periods` of a history.

        Its rates then hold those periods' mean factor already, so the factors are divided by it.
        """
        seen = factors[np.arange(periods) % len(factors)].mean(axis=0)
        return cls(law, factors / np.where(seen > 0, seen, 1))

    @property
    def cycle(self) -> int:
        """The length of the season, in periods."""
        return len(self.factors)

    @cached_property
    def rates_by_phase(self) -> Array:
        """The baskets' rates times their factors, as (cycle, baskets)."""
        baskets = self.law.baskets
        if self.factors.ndim == 1:
            return frozen(self.factors[:, None] * baskets.weights)
        product = np.zeros(len(baskets.weights), np.int64)
        product[baskets.lines[:, 0]] = baskets.lines[:, 1]
        return frozen(self.factors[:, product] * baskets.weights)

    @cached_property
    def means(self) -> Array:
        """The steady law's mean times the factors, as (cycle, products)."""
        return frozen(self.factors.reshape(self.cycle, -1) * self.law.mean)

    @property
    def average(self) -> Demand:
        """The steady law of an average period."""
        return _Average(self.baskets)

    def sample(self, rng: np.random.Generator, shape: int | Sequence[int] = ()) -> Array:
        """Draws with shape `(*shape, products)`. The first axis is time, from phase 0 on."""
        shape = tuple(np.atleast_1d(shape).astype(int))
        draws = np.empty((*(shape or (1,)), self.baskets.products), np.int64)
        for phase in range(min(self.cycle, len(draws))):
            periods = draws[phase :: self.cycle]
            count = periods.size // self.baskets.products
            periods[:] = self.baskets_over(phase, 1).sample(rng, count).reshape(periods.shape)
        return draws if shape else draws[0]

    def per(self, length: float) -> Demand:
        """Each new period has the mean factor of the `length` old ones that it joins."""
        if not float(length).is_integer() or self.cycle % length:
            raise ValueError(
                f"a cycle of {self.cycle} periods is no whole number of periods of {length:g}; "
                "state the season anew"
            )
        merged = self.factors.reshape(-1, int(length), *self.factors.shape[1:]).mean(axis=1)
        return Seasonal(self.law.per(length), merged)

    @property
    def _definition(self) -> tuple[Any, ...]:
        return Seasonal, self.law, self.factors.shape, self.factors.tobytes()

    def __reduce__(self) -> tuple[Any, ...]:
        return Seasonal, (self.law, self.factors)

    def __repr__(self) -> str:
        return f"Seasonal({self.law!r}, {shown(self.factors)})"


class _Average(Demand):
    parameters = ()


def _checked(factors: Array, baskets: Baskets) -> Array:
    if factors.shape[1:] not in ((), (baskets.products,)) or not factors.ndim or not len(factors):
        raise ValueError(
            f"factors has shape {factors.shape}; give (cycle,) or (cycle, {baskets.products})"
        )
    if factors.ndim == 2 and np.diff(baskets.starts).max() > 1:
        raise ValueError(
            "factors by product need a law whose orders are for one product each, and some of "
            "these hold several; give one factor for each period"
        )
    longest = min(MAX_CYCLE, _MOST_RATES // len(baskets.weights))
    if len(factors) > longest:
        raise ValueError(
            f"factors has {len(factors):,} periods, and the limit for this law is {longest:,}; "
            "use longer periods"
        )
    return factors

"""Demand whose arrival rates follow a cycle."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.model.demand.compound import CompoundPoisson
from ato_gym.model.demand.law import SEASON, Demand, check_mean_demand, shown
from ato_gym.model.demand.scaled import Average, Scaled
from ato_gym.validation import MAX_CYCLE, Array, frozen

# Older pickles name it so.
_Average = Average


class Seasonal(Scaled):
    """`law`, with its arrival rates multiplied by `factors[time mod cycle]`.

    `factors` has the shape (cycle,), or (cycle, products) if each order is for one product. The
    demand that a state shows at `time` is that period's. `mean` and `variance` are a period's,
    averaged over the cycle, and `means` (cycle, products) has each phase's mean.
    """

    parameters = ("factors",)
    _is_simulated = True

    def __init__(self, law: Demand, factors: ArrayLike) -> None:
        self._keep(law, factors, "period", MAX_CYCLE, "use longer periods")
        self._set_average(self.rates_by_phase.mean(axis=0))
        check_mean_demand(self.means)

    @classmethod
    def fitted(cls, law: Demand, factors: Array, periods: range) -> Seasonal:
        """`law` with this season, where `law` was fitted on these `periods` of a history.

        Its rates then hold those periods' mean factor already, so the factors are divided by it.
        Where products have seasons of their own, each line of an order becomes an order.
        """
        if factors.ndim == 2 and np.diff(law.baskets.starts).max() > 1:
            warnings.warn(
                "the products have seasons of their own, so those that are ordered together are "
                "simulated as if ordered apart",
                stacklevel=2,
            )
            law = CompoundPoisson.from_baskets(law.baskets.line_by_line())
        seen = factors[np.array(periods) % len(factors)].mean(axis=0)
        return cls(law, factors / np.where(seen > 0, seen, 1))

    @property
    def features(self) -> tuple[str, ...]:
        return (SEASON,)

    @property
    def cycle(self) -> int:
        """The length of the season, in periods."""
        return len(self.factors)

    @cached_property
    def rates_by_phase(self) -> Array:
        """The baskets' rates times their factors, as (cycle, baskets)."""
        return frozen(self._scaled_rates())

    @cached_property
    def means(self) -> Array:
        """The steady law's mean times the factors, as (cycle, products)."""
        return frozen(self._scaled_means())

    def sample(self, rng: np.random.Generator, shape: int | Sequence[int] = ()) -> Array:
        """Draws with shape `(*shape, products)`. The first axis is time, from phase 0 on."""
        shape = tuple(np.atleast_1d(shape).astype(int))
        draws = np.empty((*(shape or (1,)), self.baskets.products), np.int64)
        for phase in range(min(self.cycle, len(draws))):
            periods = draws[phase :: self.cycle]
            count = periods.size // self.baskets.products
            periods[:] = self.baskets_in(phase).sample(rng, count).reshape(periods.shape)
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
    def definition(self) -> tuple[Any, ...]:
        return Seasonal, self.law, self.factors.shape, self.factors.tobytes()

    def __reduce__(self) -> tuple[Any, ...]:
        return Seasonal, (self.law, self.factors)

    def __repr__(self) -> str:
        return f"Seasonal({self.law!r}, {shown(self.factors)})"

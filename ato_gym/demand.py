"""The demand laws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.baskets import Baskets
from ato_gym.validation import MAX_DEMAND, Array, frozen, numbers, refuse

_MAX_ORDER_SIZE = 2e5


class Demand:
    """What every law offers. A law names its parameters and states them as `Baskets`."""

    _baskets: Baskets
    _parameters: tuple[str, ...]

    def _define(self, baskets: Baskets, **parameters: Array) -> None:
        remedy = f"the limit is {MAX_DEMAND:g} a period, so count in larger units"
        refuse("mean demand", baskets.mean, baskets.mean > MAX_DEMAND, remedy)
        vars(self).update({name: frozen(value) for name, value in parameters.items()})
        vars(self)["_baskets"] = baskets

    @property
    def mean(self) -> Array:
        """Each product's mean demand per period."""
        return frozen(self._baskets.mean.view())

    def sample(self, rng: np.random.Generator, shape: int | Sequence[int] = ()) -> Array:
        """Independent draws of one period's demand, with shape `(*shape, products)`."""
        shape = tuple(np.atleast_1d(shape).astype(int))
        draws = self._baskets.sample(rng, int(np.prod(shape)))
        return draws.reshape(*shape, self._baskets.products)

    def _scaled(self, length: float) -> "Demand":
        """The same customers, counted per `length` periods."""
        raise ValueError(
            f"{type(self).__name__} demand is the law of one period and has no arrival process, "
            "so it cannot be restated in another period; use CompoundPoisson"
        )

    def _key(self) -> tuple[Any, ...]:
        baskets = self._baskets
        return type(self), baskets.products, baskets.weights.tobytes(), baskets.lines.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Demand) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a demand law is immutable; build another instead of setting {name}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._define(state.pop("_baskets"), **state)

    def __repr__(self) -> str:
        values = (np.asarray(getattr(self, name)) for name in self._parameters)
        shown = (str(v.tolist()) if v.size <= 40 else f"<{v.shape} array>" for v in values)
        return f"{type(self).__name__}({', '.join(shown)})"


class Poisson(Demand):
    """Independent customers for single units, at one rate per product."""

    rates: Array
    _parameters = ("rates",)

    def __init__(self, rates: ArrayLike) -> None:
        rates = numbers("rates", rates, 1)
        self._define(Baskets.single(rates.copy(), np.ones(len(rates))), rates=rates)

    def _scaled(self, length: float) -> Demand:
        return Poisson(self.rates * length)


class GeometricPoisson(Demand):
    """Independent products with this `mean` and `sd` per period, and geometric order sizes.

    Sizes are geometric on 1, 2, ... with success chance `q = 2 / (1 + sd² / mean)`, and orders
    come at rate `q·mean`. Where `sd² ≤ mean` demand is Poisson, the steadiest such law.
    """

    sd: Array
    _mean: Array
    _parameters = ("mean", "sd")

    def __init__(self, mean: ArrayLike, sd: ArrayLike) -> None:
        mean, sd = numbers("mean", mean, 1), numbers("sd", sd, 1)
        if mean.shape != sd.shape:
            raise ValueError(f"mean has {len(mean)} entries and sd {len(sd)}; give one per product")
        refuse("sd", sd, (mean == 0) & (sd > 0), "it must be 0 where the mean is 0")
        remedy = f"that implies orders above {_MAX_ORDER_SIZE:g} units, so count in larger units"
        refuse("sd", sd, sd**2 > 2 * _MAX_ORDER_SIZE * mean, remedy)
        dispersion = sd**2 / np.where(mean > 0, mean, 1)
        success = np.where(dispersion > 1 + 1e-12, 2 / (1 + dispersion), 1.0)
        self._define(Baskets.single(success * mean, success), _mean=mean, sd=sd)

    @property
    def mean(self) -> Array:
        """Each product's mean demand per period."""
        return self._mean

    def _scaled(self, length: float) -> Demand:
        return GeometricPoisson(self.mean * length, self.sd * np.sqrt(length))

    def _key(self) -> tuple[Any, ...]:
        return type(self), self.mean.tobytes(), self.sd.tobytes()


class CompoundPoisson(Demand):
    """Customers at `rate`, each of whom orders one row of `sizes`, drawn by `probabilities`."""

    _parameters = ("rate", "sizes", "probabilities")

    def __init__(self, rate: float, sizes: ArrayLike, probabilities: ArrayLike) -> None:
        table, shares = _weighted_rows("sizes", sizes, probabilities)
        self._define(Baskets.of(numbers("rate", rate, 0) * shares, table, poisson=True))

    @classmethod
    def _from(cls, baskets: Baskets) -> "CompoundPoisson":
        law = cls.__new__(cls)
        law._define(baskets)
        return law

    @property
    def rate(self) -> float:
        """Customers per period."""
        return float(self._baskets.weights.sum())

    @property
    def sizes(self) -> Array:
        """One order vector per row."""
        return frozen(self._baskets.sizes.toarray())

    @property
    def probabilities(self) -> Array:
        """The chance of each row of `sizes`."""
        return frozen(self._baskets.weights / (self.rate or 1))

    def _scaled(self, length: float) -> Demand:
        return self._from(self._baskets.scaled(length))


class Discrete(Demand):
    """Each period's demand is one row of `values`, drawn by `probabilities`. Periodic only."""

    values: Array
    probabilities: Array
    _parameters = ("values", "probabilities")

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        table, shares = _weighted_rows("values", values, probabilities)
        baskets = Baskets.of(shares.copy(), table, poisson=False)
        self._define(baskets, values=table, probabilities=shares)


def _weighted_rows(name: str, rows: ArrayLike, probabilities: ArrayLike) -> tuple[Array, Array]:
    table = numbers(name, rows, 2, whole=True, most=MAX_DEMAND)
    shares = numbers("probabilities", probabilities, 1)
    if len(shares) != len(table):
        raise ValueError(
            f"{name} has {len(table)} rows and probabilities {len(shares)}; give one per row"
        )
    if abs(shares.sum() - 1) > 1e-6:
        raise ValueError(f"probabilities sum to {shares.sum():g}; they must sum to 1")
    return table, shares if abs(shares.sum() - 1) < 1e-12 else shares / shares.sum()

"""What every demand law offers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.chain import ONE_REGIME, Chain
from ato_gym.validation import MAX_DEMAND, Array, frozen, numbers, refuse, summing_to_one

# The features of a system that come with its demand law. Hidden regimes are both of the last two.
SEASON, REGIMES, HIDDEN_REGIMES = "season", "regimes", "hidden_regimes"
# A repr shows an array in full up to this many numbers.
LONGEST_SHOWN = 40
# What follows from a law's baskets. Simulators and bounds work these out for themselves.
_DERIVED = (
    *("sample", "mean", "variance", "baskets"),
    *("cycle", "next_phases", "phase_at", "rates_by_phase", "baskets_over"),
    *("means", "surplus", "running_surplus"),
)


class Demand:
    """The law of the products' demand in one period. Immutable.

    Periods are independent and alike, unless the law is `Seasonal` or `Regimes`. What a policy can
    then know of the coming demand is the *phase*: the place in the season, the regime, or a point
    of `beliefs` about a hidden one. Tables that depend on it have a row for each of the `phases`.

    A subclass names its arguments in `parameters`, and passes them to this constructor along with
    the `Baskets` that they mean. Two laws are equal if their class, baskets and arguments are.
    Only the baskets are simulated, so a subclass with its own `sample` or moments is refused.
    """

    parameters: ClassVar[tuple[str, ...]]
    _baskets: Baskets
    # Set in the body of each class whose own sampling and moments the simulators follow.
    _is_simulated = True

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        for name in _DERIVED:
            owner = next(each for each in cls.__mro__ if name in vars(each))
            if "_is_simulated" not in vars(owner):
                raise ValueError(
                    f"{owner.__name__} overrides {name}, which simulators and bounds would ignore, "
                    'since they read only a law\'s baskets; follow the recipe "Add a demand law" '
                    "in docs/how-to/extend.md, or replay your own draws with demand="
                )
        return super().__new__(cls)

    def __init__(self, baskets: Baskets, **arguments: Array) -> None:
        check_mean_demand(baskets.mean)
        vars(self).update({name: frozen(value) for name, value in arguments.items()})
        vars(self)["_baskets"] = baskets

    @property
    def baskets(self) -> Baskets:
        """The kinds of order that customers place, and how often."""
        return self._baskets

    @property
    def mean(self) -> Array:
        """Each product's mean demand per period."""
        # A law that takes the mean as an argument gives it back to the last digit.
        return frozen(vars(self).get("mean", self._baskets.mean).view())

    @property
    def variance(self) -> Array:
        """The variance of each product's demand in one period."""
        return frozen(self._baskets.variance.view())

    @property
    def features(self) -> tuple[str, ...]:
        """The features that it gives to a system."""
        return ()

    @property
    def cycle(self) -> int:
        """The length of the season, or 1."""
        return 1

    @property
    def chain(self) -> Chain:
        """The Markov chain of the regimes. Any other law has a single one."""
        return ONE_REGIME

    @property
    def has_regimes(self) -> bool:
        """Whether there are several."""
        return len(self.chain) > 1

    @property
    def is_hidden(self) -> bool:
        """Whether there are regimes that a policy does not see."""
        return HIDDEN_REGIMES in self.features

    @property
    def revealed(self) -> Demand:
        """The same demand with nothing hidden. Its phase is what draws a period's demand."""
        return self

    @property
    def phases(self) -> int:
        """How many there are."""
        return self.cycle

    @property
    def beliefs(self) -> Array:
        """The chance of each regime in each phase, as (phases, regimes)."""
        return np.ones((self.phases, 1))

    @property
    def next_phases(self) -> Array:
        """What follows each place in the season. Simulators advance a copy by this table."""
        return self.phase_at(np.arange(self.cycle) + 1)

    def phase_at(self, time: Any) -> Any:
        """The place in the season at whole times: a number or an array, and before 0 too."""
        return time % self.cycle

    @property
    def rates_by_phase(self) -> Array:
        """The baskets' weights, as (phases, baskets)."""
        return self._baskets.weights[None]

    @property
    def means(self) -> Array:
        """The mean demand in each phase, as (phases, products)."""
        return self.mean[None]

    @property
    def surplus(self) -> Array:
        """By how much each phase's mean demand exceeds the average, as (phases, products)."""
        return self.means - self.mean

    @property
    def next_surplus(self) -> Array:
        """The mean `surplus` of the period that follows each phase."""
        return self.surplus[self.next_phases]

    def running_surplus(self, rows: Array) -> Array:
        """The season's `surplus` of `rows` (k, products) times demand, summed so far: (cycle, k).

        Whole cycles add nothing. So the surplus of the periods (s, t] is the entry for t's phase
        less that for s's.
        """
        return np.cumsum(self.surplus @ rows.T, axis=0)

    def coming_surplus(self, rows: Array, periods: Array) -> Array:
        """The mean `surplus` of `rows` (k, products) times demand, in the next `periods` (k,).

        The answer is (phases, k), by the present phase.
        """
        totals = self.running_surplus(rows)
        later = self.phase_at(np.arange(self.cycle)[:, None] + periods)
        return totals[later, np.arange(len(rows))] - totals

    def coming_variance(self, rows: Array, periods: Array) -> Array:
        """What the coming regimes add to the variance of that sum. Its shape is the same."""
        return np.zeros((self.phases, len(rows)))

    def baskets_in(self, phase: int) -> Baskets:
        """The baskets of a period in this phase of the `revealed` law."""
        return replace(self._baskets, weights=self.revealed.rates_by_phase[phase])

    def baskets_over(self, first: int, periods: int) -> Baskets:
        """The baskets of the average of these `periods`, which begin at the time `first`.

        Poisson arrivals add up. So over a duration of `periods`, the answer has exactly the law of
        those periods' total demand.
        """
        if self.cycle == 1 or not periods:
            return self._baskets
        times = np.bincount(self.phase_at(np.arange(first, first + periods)), minlength=self.cycle)
        met = np.flatnonzero(times)
        return replace(self._baskets, weights=times[met] @ self.rates_by_phase[met] / periods)

    def sample(self, rng: np.random.Generator, shape: int | Sequence[int] = ()) -> Array:
        """Independent draws of one period's demand, with shape `(*shape, products)`."""
        shape = tuple(np.atleast_1d(shape).astype(int))
        draws = self._baskets.sample(rng, int(np.prod(shape)))
        return draws.reshape(*shape, self._baskets.products)

    def per(self, length: float) -> Demand:
        """The same customers, counted per `length` periods."""
        raise ValueError(
            f"{type(self).__name__} demand is the law of one period, and cannot be restated in "
            "another; use CompoundPoisson"
        )

    @property
    def definition(self) -> tuple[Any, ...]:
        """What equal laws have in common."""
        stored = vars(self)
        arguments = (stored[name].tobytes() for name in self.parameters if name in stored)
        return type(self), self.baskets.definition, *arguments

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Demand) and self.definition == other.definition

    def __hash__(self) -> int:
        return hash(self.definition)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"a demand law is immutable; build another instead of setting {name}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of the first release have GeometricPoisson's `mean` as `_mean`.
        arguments = {name.lstrip("_"): value for name, value in state.items()}
        Demand.__init__(self, **arguments)

    def __repr__(self) -> str:
        arguments = (shown(np.asarray(getattr(self, name))) for name in self.parameters)
        return f"{type(self).__name__}({', '.join(arguments)})"


def shown(array: Array) -> str:
    """An array as a law's repr has it: in full, or by its shape if it is large."""
    return str(array.tolist()) if array.size <= LONGEST_SHOWN else f"<{array.shape} array>"


def check_mean_demand(means: Array) -> None:
    """Refuse a period's mean demand that is past the stated limit."""
    remedy = f"the limit is {MAX_DEMAND:g} a period, so count in larger units"
    refuse("mean demand", means, means > MAX_DEMAND, remedy)


def weighted_rows(name: str, rows: ArrayLike, probabilities: ArrayLike) -> tuple[Array, Array]:
    """A user's table of whole quantities with a probability for each row, checked."""
    table = numbers(name, rows, 2, whole=True, most=MAX_DEMAND)
    chances = numbers("probabilities", probabilities, 1)
    if len(chances) != len(table):
        raise ValueError(
            f"{name} has {len(table)} rows and probabilities {len(chances)}; give one per row"
        )
    return table, summing_to_one(chances, "probabilities sum to {:g}; they must sum to 1".format)

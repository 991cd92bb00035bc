"""Demand whose arrival rates follow a Markov chain: Markov-modulated Poisson demand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.model.demand.beliefs import belief_grid
from ato_gym.model.demand.chain import Chain
from ato_gym.model.demand.law import HIDDEN_REGIMES, REGIMES, Demand, check_mean_demand, shown
from ato_gym.model.demand.scaled import Scaled
from ato_gym.validation import MAX_REGIMES, Array, frozen


class Regimes(Scaled):
    """`law`, with its arrival rates multiplied by `factors[regime]`. For periodic review.

    | argument | shape | meaning |
    |---|---|---|
    | `law` | | `Poisson`, `GeometricPoisson` or `CompoundPoisson` |
    | `factors` | (regimes,) | or (regimes, products), if each order is for one product |
    | `transitions` | (regimes, regimes) | `[r, q]` is the chance that q follows r |
    | `observed` | | whether states and observations show the regime |

    In each period the regime first moves, and then draws that period's demand. It starts in the
    chain's long-run law, `stationary`, of which there must be only one. `mean` and `variance` are
    those of a period in the long run.
    """

    parameters = ("factors", "transitions")
    observed: bool
    _chain: Chain
    _is_simulated = True

    def __init__(
        self, law: Demand, factors: ArrayLike, transitions: ArrayLike, observed: bool = True
    ) -> None:
        self._keep(law, factors, "regime", MAX_REGIMES, "join those that are alike")
        if not isinstance(observed, bool | np.bool_):
            raise ValueError(f"observed is {observed!r:.40}; give True or False")
        chain = Chain.checked(transitions, len(self.factors))
        vars(self).update(_chain=chain, observed=bool(observed))
        self._set_average(chain.stationary @ self._scaled_rates())
        check_mean_demand(self._scaled_means())

    @property
    def chain(self) -> Chain:
        return self._chain

    @property
    def transitions(self) -> Array:
        """The chances of each next regime, as (regimes, regimes)."""
        return self._chain.transitions

    @property
    def stationary(self) -> Array:
        """The share of all periods that each regime has in the long run."""
        return self._chain.stationary

    @property
    def features(self) -> tuple[str, ...]:
        """None with one regime, which is a steady law."""
        if len(self._chain) == 1:
            return ()
        return (REGIMES,) if self.observed else (REGIMES, HIDDEN_REGIMES)

    @cached_property
    def revealed(self) -> Regimes:
        return Regimes(self.law, self.factors, self.transitions) if self.is_hidden else self

    @property
    def recurrent(self) -> Regimes:
        """The same demand without the regimes that never come in the long run."""
        kept = self._chain.is_recurrent
        return Regimes(self.law, self.factors[kept], self.transitions[kept][:, kept], self.observed)

    @property
    def phases(self) -> int:
        return len(self.beliefs)

    @cached_property
    def beliefs(self) -> Array:
        regimes = len(self._chain)
        return belief_grid(regimes) if self.is_hidden else frozen(np.eye(regimes))

    @cached_property
    def rates_by_phase(self) -> Array:
        return frozen(self.beliefs @ self._scaled_rates())

    @cached_property
    def means(self) -> Array:
        return frozen(self.beliefs @ self._scaled_means())

    @cached_property
    def variance(self) -> Array:
        """The mean variance within a regime, plus the variance of the regimes' means."""
        return frozen(self.baskets.variance + self.stationary @ self.revealed.surplus**2)

    @property
    def next_surplus(self) -> Array:
        return self.beliefs @ self.transitions @ self.revealed.surplus

    def running_surplus(self, rows: Array) -> Array:
        """None, since the calendar says nothing of a regime."""
        return np.zeros((1, len(rows)))

    def coming_surplus(self, rows: Array, periods: Array) -> Array:
        return self._moments_of_surplus(rows, periods)[0]

    def coming_variance(self, rows: Array, periods: Array) -> Array:
        first, second = self._moments_of_surplus(rows, periods)
        return np.maximum(second - first**2, 0)

    def _moments_of_surplus(self, rows: Array, periods: Array) -> tuple[Array, Array]:
        by_regime = self.revealed.surplus @ rows.T
        first, second = self._chain.moments_of_sums(by_regime, np.broadcast_to(periods, len(rows)))
        return self.beliefs @ first, self.beliefs @ second

    def sample(self, rng: np.random.Generator, shape: int | Sequence[int] = ()) -> Array:
        """Draws with shape `(*shape, products)`. The first axis is time, along a chain's path."""
        shape = tuple(np.atleast_1d(shape).astype(int))
        periods, *others = shape or (1,)
        regimes = self._chain.paths(rng, periods, int(np.prod(others)))
        draws = np.empty((*regimes.shape, self.baskets.products), np.int64)
        for regime, rates in enumerate(self._scaled_rates()):
            here = regimes == regime
            draws[here] = replace(self.baskets, weights=rates).sample(rng, int(here.sum()))
        return draws.reshape(*shape, self.baskets.products)

    def per(self, length: float) -> Demand:
        """Only for one regime: a longer period would hold several."""
        if len(self._chain) > 1:
            raise ValueError("regimes cannot be restated in another period; state them anew")
        return Regimes(self.law.per(length), self.factors, self.transitions, self.observed)

    @property
    def definition(self) -> tuple[Any, ...]:
        tables = self.factors.shape, self.factors.tobytes(), self.transitions.tobytes()
        return Regimes, self.law, *tables, self.observed

    def __reduce__(self) -> tuple[Any, ...]:
        return Regimes, (self.law, self.factors, self.transitions, self.observed)

    def __repr__(self) -> str:
        hidden = "" if self.observed else ", observed=False"
        return f"Regimes({self.law!r}, {shown(self.factors)}, {shown(self.transitions)}{hidden})"

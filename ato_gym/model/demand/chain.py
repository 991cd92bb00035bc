"""The Markov chain that regimes follow: its long-run law, its memory, and sums along it."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.validation import Array, frozen, numbers, summing_to_one

# After so many memories, less than 1% of the start is left. No run waits longer than the second.
_MEMORIES_TO_SETTLE, _LONGEST_SETTLING = 5, 5_000


class Chain:
    """`transitions[r, q]` is P(r, q), the chance that the regime r is followed by q."""

    def __init__(self, transitions: Array) -> None:
        self.transitions = frozen(transitions)

    @classmethod
    def checked(cls, transitions: ArrayLike, regimes: int) -> "Chain":
        """From a user's table. The chain must have one long-run law, wherever it starts."""
        table = numbers("transitions", transitions)
        if table.shape != (regimes, regimes):
            raise ValueError(
                f"transitions has shape {table.shape}, and factors has {regimes} regimes; give "
                f"({regimes}, {regimes}), with a row of chances for what follows each regime"
            )
        rows = [summing_to_one(row, _wrong_sum(r).format) for r, row in enumerate(table)]
        chain = cls(np.array(rows))
        recurrent = np.flatnonzero(chain.is_recurrent)
        for first, other in np.argwhere(~chain._reaches[np.ix_(recurrent, recurrent)])[:1]:
            raise ValueError(
                f"transitions never lead from regime {recurrent[first]} to regime "
                f"{recurrent[other]} or back, so there is more than one long-run law; give a "
                "chance to move between them, or make a system of each"
            )
        return chain

    def __len__(self) -> int:
        return len(self.transitions)

    @cached_property
    def _reaches(self) -> Array:
        """`[r, q]`: whether q can follow r after some number of periods, 0 included."""
        one_step = (self.transitions > 0) | np.eye(len(self), dtype=bool)
        return np.linalg.matrix_power(one_step, len(self))

    @cached_property
    def is_recurrent(self) -> Array:
        """Which regimes come again and again. The others are left for good, sooner or later."""
        return frozen(np.asarray((self._reaches <= self._reaches.T).all(axis=1)))

    @cached_property
    def _generator(self) -> Array:
        """P − I among the recurrent regimes. Its diagonal is summed, which loses no digit."""
        moves = self.transitions[np.ix_(self.is_recurrent, self.is_recurrent)]
        np.fill_diagonal(moves, 0)
        return moves - np.diag(moves.sum(axis=1))

    @cached_property
    def stationary(self) -> Array:
        """The long-run law π, which solves π·(P − I) = 0 and sums to 1."""
        equations = self._generator.T.copy()
        equations[-1] = 1  # in place of an equation that the others imply
        shares = np.zeros(len(self))
        shares[self.is_recurrent] = np.linalg.solve(equations, np.eye(len(equations))[-1]).clip(0)
        return frozen(shares / shares.sum())

    @cached_property
    def memory(self) -> float:
        """About how many periods it takes to forget a regime: 1 / (1 − λ₂), or 0 with only one.

        λ₂ is the second largest real part of an eigenvalue of P. With two regimes that each last T
        periods on average, the memory is T / 2.
        """
        gaps = np.sort(-np.linalg.eigvals(self._generator).real)[1:]
        return float(1 / max(gaps[0], np.finfo(float).eps)) if len(gaps) else 0.0

    @property
    def settling(self) -> int:
        """A run that starts anywhere is played for so many periods, to forget how it started.

        The chain itself needs none. But stock that one regime leaves to the next has to build up.
        """
        return int(min(_MEMORIES_TO_SETTLE * self.memory, _LONGEST_SETTLING))

    def moments_of_sums(self, values: Array, periods: Array) -> tuple[Array, Array]:
        """E S and E S², by the present regime, for the sum S of `values` over the next `periods`.

        `values` is (regimes, k) and `periods` (k,), and the answers are (regimes, k). A sum over
        one period more is the next regime's value x, plus that regime's own sum:

            E S_{t+1} = P·(x + E S_t)        E S²_{t+1} = P·(x² + 2x·E S_t + E S²_t).
        """
        first, second = np.zeros((2, *values.shape))
        for done in range(int(periods.max(initial=0))):
            longer = periods > done
            x, so_far = values[:, longer], first[:, longer]
            second[:, longer] = self.transitions @ (x**2 + 2 * x * so_far + second[:, longer])
            first[:, longer] = self.transitions @ (x + so_far)
        return first, second

    def paths(self, rng: np.random.Generator, periods: int, count: int) -> Array:
        """So many independent paths (periods, count), which start in the long-run law."""
        paths = np.empty((periods, count), np.int64)
        limits = np.tile(thresholds_of(self.stationary), (count, 1))
        by_regime = thresholds_of(self.transitions)
        for path in paths:
            path[:] = (limits <= rng.random((count, 1))).sum(axis=1)
            limits = by_regime[path]
        return paths


ONE_REGIME = Chain(np.ones((1, 1)))


def thresholds_of(chances: Array) -> Array:
    """For each row of `chances`: a uniform number draws the regime that counts those it reaches.

    The last sum of a row is made exactly 1, so no rounding can draw a regime without a chance.
    """
    totals = np.cumsum(chances, axis=-1)
    return (totals / totals[..., -1:])[..., :-1]


def _wrong_sum(row: int) -> str:
    return (
        f"transitions[{row}] sums to {{:g}}; it holds the chances of what follows regime {row}, so "
        "it must sum to 1"
    )

"""A sample of outcomes, each with its demand over windows that end together.

Drawing every piece of every window anew would take longer than pricing them. So pieces come from a
pool of independent draws, and each piece of the windows takes the pool from another place on. No
outcome uses a draw twice, so each has exactly the right law. Outcomes share draws, which a sample's
estimate can bear, and different samples share none.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ato_gym.bounds.drawing import Draw
from ato_gym.bounds.program import Program
from ato_gym.validation import Array

# A whole span of up to this many periods is put together from single periods.
_LONGEST_SUM = 64
# A pool is larger than the sample while it holds no more than this many numbers.
_POOL_NUMBERS = 1_000_000


class Windows:
    """Iterating gives the demand (outcomes, products) of each stage's window, shortest first.

    It is one array that grows in place, and every pass over it gives the same numbers.
    """

    def __init__(
        self, program: Program, outcomes: int, draw: Draw, rng: np.random.Generator
    ) -> None:
        self.outcomes, self._products = outcomes, program.baskets.products
        self._pieces = [_pieces_of(stage.span) for stage in program.stages]
        self._pools, self._offsets = {}, {}
        for length, uses in Counter(piece for stage in self._pieces for piece in stage).items():
            size = max(outcomes, uses, min(outcomes * uses, _POOL_NUMBERS // self._products))
            self._pools[length] = np.ascontiguousarray(draw(rng, size, length), float)
            are_disjoint = size == outcomes * uses
            offsets = outcomes * np.arange(uses) if are_disjoint else rng.permutation(size)[:uses]
            self._offsets[length] = offsets.tolist()

    def __iter__(self) -> Iterator[Array]:
        demand = np.zeros((self.outcomes, self._products))
        offsets = {length: iter(places) for length, places in self._offsets.items()}
        for pieces in self._pieces:
            for length in pieces:
                pool, offset = self._pools[length], next(offsets[length])
                before_wrapping = pool[offset : offset + self.outcomes]
                demand[: len(before_wrapping)] += before_wrapping
                demand[len(before_wrapping) :] += pool[: self.outcomes - len(before_wrapping)]
            yield demand


def _pieces_of(span: float) -> list[float]:
    return [1.0] * int(span) if span.is_integer() and span <= _LONGEST_SUM else [span]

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
from ato_gym.runtime.compiling import lean_kernel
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
            self._pools[length] = np.ascontiguousarray(draw(rng, size, length).T, float)
            are_disjoint = size == outcomes * uses
            offsets = outcomes * np.arange(uses) if are_disjoint else rng.permutation(size)[:uses]
            self._offsets[length] = offsets.tolist()

    def __iter__(self) -> Iterator[Array]:
        demand = np.zeros((self._products, self.outcomes))
        offsets = {length: iter(places) for length, places in self._offsets.items()}
        for pieces in self._pieces:
            length = pieces[0]  # those of one stage are alike
            _add_pieces(self._pools[length], np.fromiter(offsets[length], int, len(pieces)), demand)
            yield demand.T


@lean_kernel
def _add_pieces(pool: Array, offsets: Array, demand: Array) -> None:
    """Add the `pool` (products, draws) to `demand`, from each offset on and around its end.

    It goes product by product, so that both rows stay in the cache.
    """
    for product in range(len(demand)):
        total, drawn = demand[product], pool[product]
        for offset in offsets:
            ahead = min(len(total), len(drawn) - offset)
            _add(drawn[offset:], total[:ahead])
            _add(drawn, total[ahead:])


@lean_kernel
def _add(drawn: Array, total: Array) -> None:
    for outcome in range(len(total)):
        total[outcome] += drawn[outcome]


def _pieces_of(span: float) -> list[float]:
    return [1.0] * int(span) if span.is_integer() and span <= _LONGEST_SUM else [span]

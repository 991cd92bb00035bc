"""The exact joint law of several rows' usage, as a list of outcomes.

Usage is a sum of independent parts: under Poisson arrivals one for each direction in which an order
can move the rows, and otherwise one for each period. Their laws are convolved one at a time. Each
outcome so far is paired with each value of the next part, and equal sums are merged.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.usage import Usage
from ato_gym.validation import Array, TooLarge

# Pairs in all convolutions together. This many take about a second.
_MAX_PAIRS = 12_000_000
# In that count, a pair counts once more for every so many rows, and a convolution as so many pairs.
_ROWS_PER_PAIR, _PAIRS_PER_CONVOLUTION = 8, 500
# Many outcomes are dropped, so each must be this much rarer than what may be lost in all.
RARER = 1e-3
_TOO_MANY = "demand has too many outcomes to enumerate"


class Outcomes(NamedTuple):
    """`values` (k, rows) with their `chances` (k,)."""

    values: Array
    chances: Array


def outcomes(baskets: Baskets, spans: Sequence[tuple[Array, float]], tail: float) -> Outcomes:
    """The law of the sum, over spans, of `rows · demand`.

    A span is (rows, duration), with demand of its own. Outcomes far rarer than `tail` are dropped.
    """
    width = len(spans[0][0])
    if len(baskets.weights) * width > _MAX_PAIRS:
        raise TooLarge("demand has too many kinds of order to enumerate")
    rarest = tail * RARER
    # Outcomes are told apart by a random linear hash modulo 2⁶⁴, which adds up as they do.
    multipliers = np.random.default_rng(0).integers(0, 2**63, width)
    total, pairs = Outcomes(np.zeros((1, width), np.int64), np.ones(1)), 0
    parts = (part for span in spans for part in _independent_parts(baskets, *span, tail))
    for part in _unless_hopeless(parts, width) if baskets.poisson else parts:
        # Each value of the part is paired with the likeliest outcomes, down to `rarest`.
        by_chance = np.argsort(-total.chances, kind="stable")
        partners = np.searchsorted(-total.chances[by_chance], -rarest / part.chances)
        pairs += int(partners.sum()) * (1 + width // _ROWS_PER_PAIR) + _PAIRS_PER_CONVOLUTION
        if pairs > _MAX_PAIRS:
            raise TooLarge(_TOO_MANY)
        new = np.repeat(np.arange(len(partners)), partners)
        old = by_chance[np.arange(len(new)) - (np.cumsum(partners) - partners)[new]]
        hashes = (total.values @ multipliers)[old] + (part.values @ multipliers)[new]
        _, example, same = np.unique(hashes, return_index=True, return_inverse=True)
        total = Outcomes(
            total.values[old[example]] + part.values[new[example]],
            np.bincount(same, total.chances[old] * part.chances[new]),
        )
    return Outcomes(total.values, total.chances / total.chances.sum())


def _unless_hopeless(parts: Iterable[Outcomes], width: int) -> list[Outcomes]:
    """The `parts`, each along one direction; but refuse a sum with surely too many outcomes.

    A law with the entropy H has at least exp(H) outcomes. A sum tells the values of parts that move
    the rows in linearly independent directions, so its entropy is at least the sum of theirs.
    """
    listed, directions, entropy = [], np.zeros((0, width)), 0.0
    for part in parts:
        listed.append(part)
        with_part = np.vstack([directions, part.values[-1]])
        if np.linalg.matrix_rank(with_part) > len(directions):
            directions, entropy = with_part, entropy + float(entr(part.chances).sum())
        if entropy > np.log(_MAX_PAIRS) or len(listed) * _PAIRS_PER_CONVOLUTION > _MAX_PAIRS:
            raise TooLarge(_TOO_MANY)
    return listed


def _independent_parts(
    baskets: Baskets, rows: Array, duration: float, tail: float
) -> Iterator[Outcomes]:
    directions, direction_of = np.unique(baskets.sizes @ rows.T, axis=0, return_inverse=True)
    direction_of = direction_of.ravel()
    if not baskets.poisson:
        chances = np.bincount(direction_of, baskets.weights)
        for _ in range(round(duration)):
            yield Outcomes(directions[chances > 0], chances[chances > 0])
        return
    for k in np.flatnonzero(directions.any(axis=1)):
        kinds = direction_of == k
        count = Usage.of_count(baskets.weights[kinds], baskets.success[kinds])
        law = count.pmf(duration, tail * RARER, noise=tail)
        likely = law.probabilities > tail * RARER
        yield Outcomes(law.values[likely, None] * directions[k], law.probabilities[likely])

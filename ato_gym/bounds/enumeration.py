"""The exact joint law of several rows' usage, as a list of outcomes."""

from collections.abc import Iterator, Sequence

import numpy as np

from ato_gym.baskets import Baskets
from ato_gym.usage import TooLarge, Usage
from ato_gym.validation import Array

_MAX_PAIRS = 12_000_000


def outcomes(
    baskets: Baskets, spans: Sequence[tuple[Array, float]], tail: float
) -> tuple[Array, Array]:
    """Values (k, d) and probabilities (k,) of the sum, over spans, of `rows · demand`.

    A span is (rows, duration), with demand of its own. Outcomes far rarer than `tail` are dropped.
    """
    if len(baskets.weights) * len(spans[0][0]) > _MAX_PAIRS:
        raise TooLarge("demand has too many kinds of order to enumerate")
    floor = tail * 1e-3
    # Outcomes are told apart by a random linear hash, which adds up as they do.
    mixer = np.random.default_rng(0).integers(0, 2**63, len(spans[0][0]))
    chances: Array = np.ones(1)
    values, pairs = np.zeros((1, len(mixer)), np.int64), 0
    for rows, duration in spans:
        for jumps, weights in _summands(baskets, rows, duration, floor):
            order = np.argsort(-chances, kind="stable")
            counts = np.searchsorted(-chances[order], -floor / weights)
            pairs += int(counts.sum()) * (1 + len(mixer) // 8) + 500
            if pairs > _MAX_PAIRS:
                raise TooLarge("demand has too many outcomes to enumerate")
            new = np.repeat(np.arange(len(counts)), counts)
            old = order[np.arange(len(new)) - (np.cumsum(counts) - counts)[new]]
            keys = (values @ mixer)[old] + (jumps @ mixer)[new]
            _, first, same = np.unique(keys, return_index=True, return_inverse=True)
            values = values[old[first]] + jumps[new[first]]
            chances = np.bincount(same, chances[old] * weights[new])
    return values, chances / chances.sum()


def _summands(
    baskets: Baskets, rows: Array, duration: float, floor: float
) -> Iterator[tuple[Array, Array]]:
    """Independent parts of one span's total, each as values and probabilities."""
    directions, kind = np.unique(baskets.sizes @ rows.T, axis=0, return_inverse=True)
    kind = kind.ravel()
    if not baskets.poisson:
        chances = np.bincount(kind, baskets.weights)
        for _ in range(round(duration)):
            yield directions[chances > 0], chances[chances > 0]
        return
    for k in np.flatnonzero(directions.any(axis=1)):
        own = kind == k
        count = Usage(baskets.weights[own], np.ones(own.sum()), baskets.success[own], poisson=True)
        pmf = count.pmf(duration, floor, noise=floor * 1e3)
        likely = pmf.probabilities > floor
        yield pmf.values[likely, None] * directions[k], pmf.probabilities[likely]

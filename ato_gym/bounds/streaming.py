"""The best levels by stochastic descent, bracketed from above and below.

Each batch is fresh, so its cost at the levels of the moment estimates a cost above the minimum.
The same batches' dual solutions prove a bound below their sampled minimum, which in turn lies
below the true one on average. The bias of sampling is therefore inside the bracket.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from ato_gym import progress
from ato_gym.bounds.program import Program
from ato_gym.intervals import half_width
from ato_gym.validation import Array

_WORK = 1.6e10
_SEARCH, _ROUND = 500, 250
_PRECISION = 0.005


def shortage_costs(program: Program, usage: Array, levels: Array) -> tuple[Array, Array]:
    """φ(usage − levels) as (k,), and its gradient (k, kits)."""
    if len(program.row) == len(program.rows):
        return program.lp.duals(usage, levels)
    # A trace of rank breaks ties, so that just one kit of each row is the shortest.
    balances = usage - (levels + 1e-13 * (1 + np.abs(levels).max()) * np.arange(len(levels)))
    starts = np.searchsorted(program.row, np.arange(len(program.rows)))
    worst = np.maximum.reduceat(balances, starts, axis=1)
    values, duals = program.lp.duals(worst)
    return values, duals[:, program.row] * (balances == worst[:, program.row])


def descend(program: Program, rng: np.random.Generator) -> tuple[float, float, Array]:
    """The middle of the bracket, a 95% half-width that includes it, and the levels."""
    kits, holding = len(program.row), program.holding
    each = program.lp.work + 30 * kits + 100 * program.baskets.products
    size = int(np.clip(_WORK / each / 1500, 16, 512))
    batches = _batches(program, rng, size)
    spread = np.maximum(program.sd[program.row] * np.sqrt(program.leads), 0.5)
    levels = program.mean[program.row] * program.leads + spread
    square, momentum = holding**2 + 1e-300, np.zeros(kits)
    costs, total = [], np.zeros((4, kits))
    most = max(_SEARCH + 2 * _ROUND, int(_WORK / each / size))
    for step, usage in enumerate(batches):
        shortage, duals = shortage_costs(program, usage, levels)
        price, mean = duals.mean(axis=0), usage.mean(axis=0)
        if step < _SEARCH:
            square += max(0.01, 1 / (step + 2)) * ((holding - price) ** 2 - square)
        else:
            costs.append(shortage.mean() + holding @ (levels - mean))
            total += [price, mean, np.einsum("ij,ij->j", duals, usage) / size, levels]
        momentum += 0.3 * (np.clip((holding - price) / np.sqrt(square), -30, 30) - momentum)
        levels = levels - spread * momentum * 0.15 * 0.03 ** min(1, step / _SEARCH)
        if step % 25 == 0:
            progress.report("sampling levels", min(1, step / min(most, _SEARCH + 4 * _ROUND)))
        if len(costs) >= 2 * _ROUND and len(costs) % _ROUND == 0:
            upper = min(max(float(np.mean(costs)), 0.0), program.make_to_order_cost)
            lower = min(upper, _certificate(program, *total[:3] / len(costs)))
            error = (upper - lower) / 2 + half_width(costs)
            if error <= _PRECISION * upper or step + _ROUND > most * (1 + (error > 0.01 * upper)):
                break
    return (upper + lower) / 2, error, total[3] / len(costs)


def _certificate(program: Program, price: Array, mean: Array, product: Array) -> float:
    """A bound from duals π with means `price`, where `product` is the mean of π·X by kit.

    Feasible duals whose mean is h prove the bound Σ Cov(π, X). These are scaled down where their
    mean is above h, and blended with a constant dual that makes up the rest.
    """
    rows = program.rows[program.row]
    scale = np.minimum(1, program.holding / np.maximum(price, 1e-300))
    missing = (program.holding - scale * price) @ rows
    room = np.maximum(program.costs - (scale * price) @ rows, 1e-300)
    return float(max(0, 1 - (missing / room).max()) * (scale @ (product - price * mean)))


def _batches(program: Program, rng: np.random.Generator, size: int) -> Iterator[Array]:
    """Each kit's usage over its window, as (size, kits), without end."""
    rows, baskets = program.rows[program.row].astype(float), program.baskets
    if len(program.stages) == 1:
        sparse = csr_array(rows)
        while True:
            demand = baskets.sample(rng, 8 * size, program.stages[0][1])
            yield from np.split(np.ascontiguousarray((sparse @ demand.T).T), 8)
    # With many windows, drawing would cost more than solving, so their parts come from pools.
    pool = int(np.clip(2e6 / baskets.products, 2048, 65536))
    spans = sorted({span for _, span in program.stages})
    pools = {span: baskets.sample(rng, pool, span).astype(float) for span in spans}
    members = [np.flatnonzero(program.leads == lead) for lead, _ in program.stages]
    while True:
        usage, demand = np.empty((size, len(rows))), np.zeros((size, baskets.products))
        for kits, (_, span) in zip(members, program.stages, strict=True):
            demand += pools[span][rng.integers(pool, size=size)]
            usage[:, kits] = demand @ rows[kits].T
        yield usage

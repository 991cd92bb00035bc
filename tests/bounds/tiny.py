"""Systems that are small enough for `bounds.optimum`, with random mixes of features."""

import numpy as np

from ato_gym import CompoundPoisson, Discrete, GeometricPoisson, Poisson, Seasonal, System
from ato_gym.bounds import exact
from tests.strategies import seeds

# The effort that a system's first tables may take.
_TINY = 3e8
_SHAPES = (
    [[1]],
    [[2, 1]],
    [[1], [1]],
    [[1], [2]],
    [[1, 1], [1, 0]],
    [[1, 1], [0, 1]],
    [[1, 2], [1, 1]],
    [[1], [1], [1]],
    [[1, 1], [1, 0], [0, 1]],
)


def tiny_system(seed, *, loses=False):
    """Delays may exceed lead times, and a season may stand still."""
    rng = np.random.default_rng(seed)
    bom = np.array(_SHAPES[rng.integers(len(_SHAPES))])
    n, m = bom.shape

    def for_some(values, default, chance=0.2):
        return [each if rng.random() < chance else default for each in values]

    rates, sizes = rng.uniform(0.1, 1.1, m) / m, rng.integers(0, 2, (3, m))
    sizes[0] = 1
    demand = [
        Poisson(rates),
        Discrete(sizes * rng.integers(1, 3, (3, 1)), rng.dirichlet([2] * 3)),
        CompoundPoisson(rates.sum(), sizes, rng.dirichlet([2] * 3)),
        Seasonal(Poisson(rates), rng.permutation([2, 0.7, rng.choice([0, 0.3])])),
        GeometricPoisson(rates, np.sqrt(1.5 * rates)),
    ][rng.integers(5)]
    delays = (rng.dirichlet(np.ones(rng.integers(2, 5)) / 2) for _ in range(n))
    system = System(
        bom,
        rng.integers(1, 3 if n > 2 else 4, n),
        np.exp(rng.uniform(-1, 1, n)),
        np.exp(rng.uniform(-1, 3, m)),
        demand,
        order_every=for_some(rng.integers(2, 4, n), 1),
        minimum_orders=for_some(rng.integers(2, 5, n), 0),
        pack_sizes=for_some(rng.integers(2, 4, n), 1),
        order_costs=for_some(np.exp(rng.uniform(-2, 2.5, n)), 0.0, 0.3),
        delays=for_some(delays, None, 0.3),
        lost_sale_costs=[
            cost if loses and (i == 0 or rng.random() < 0.5) else None
            for i, cost in enumerate(np.exp(rng.uniform(0, 4, m)))
        ],
    )
    least, pack, _ = system.lots
    ample = np.ceil(1.5 * system.mean_usage * system.order_every / pack) * pack
    return system.replace(capacities=for_some(np.maximum(ample, least).astype(int), None, 0.15))


def tiny_systems(*, loses):
    """A strategy. With `loses`, some sales are lost, and else all customers wait."""
    systems = seeds.map(lambda seed: tiny_system(seed, loses=loses))
    return systems.filter(lambda system: not exact.obstacle(system, _TINY))

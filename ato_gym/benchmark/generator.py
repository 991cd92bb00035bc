"""Seeded random systems."""

import numpy as np

from ato_gym.demand import Poisson
from ato_gym.files import SystemLike, as_system
from ato_gym.system import System, check_size
from ato_gym.validation import count


def random_system(
    seed: int,
    *,
    components: int | None = None,
    products: int | None = None,
    like: SystemLike | None = None,
) -> System:
    """A system of 2 to 6 components and 2 to 4 products, unless the sizes are given.

    With `like`, the sizes and lead times are that system's, so every seed gives spaces of the same
    shapes: train on some seeds and test on others. Service targets lie between 75% and 97%.
    """
    rng = np.random.default_rng([count("seed", seed, 0), 6])
    if like is not None and (components or products):
        raise ValueError("like sets the sizes; leave components and products out")
    model = None if like is None else as_system(like)
    n = int(rng.integers(2, 7)) if components is None else count("components", components)
    m = int(rng.integers(2, 5)) if products is None else count("products", products)
    n, m = (n, m) if model is None else model.bom.shape
    check_size(n, m)
    bom = rng.random((n, m)) < rng.uniform(0.1, 1, (n, 1)) * min(0.8, 4 / m)
    bom[np.arange(n), rng.integers(m, size=n)] = True
    bom[rng.integers(n, size=m), np.arange(m)] = True
    bom = bom * rng.choice([1, 2], (n, m), p=[0.9, 0.1])
    leads = rng.integers(1, 11, n) if model is None else model.lead_times
    holding, service = np.round(np.exp(rng.uniform(-1, 1.4, n)), 2), rng.uniform(0.75, 0.97, m)
    backlog = np.round(holding @ bom * service / (1 - service), 2)
    return System(
        bom, leads, holding, backlog, Poisson(np.round(np.exp(rng.uniform(-0.7, 1.6, m)), 2))
    )

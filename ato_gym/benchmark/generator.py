"""Seeded random systems."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ato_gym.benchmark.random_chains import random_chain
from ato_gym.benchmark.random_features import with_random_features
from ato_gym.loading import SystemLike, as_system
from ato_gym.model.demand import Poisson
from ato_gym.model.system import System, check_size
from ato_gym.validation import Array, count

# A seed must give the same system in every release, so none of these may change. Ranges leave their
# upper end out.
_STREAM = 6
_COMPONENTS, _PRODUCTS, _LEAD_TIMES = (2, 7), (2, 5), (1, 11)
_LOG_HOLDING_COSTS, _LOG_RATES, _SERVICE_TARGETS = (-1, 1.4), (-0.7, 1.6), (0.75, 0.97)
# The most common component is in about this many products, and in no more than this share of them.
_USES, _DENSEST = 4, 0.8


def random_system(
    seed: int,
    *,
    components: int | None = None,
    products: int | None = None,
    like: SystemLike | None = None,
    features: bool | str | Collection[str] = False,
    realistic: bool = False,
) -> System:
    """A system of 2 to 6 components and 2 to 4 products, unless the sizes are given.

    With `like`, the sizes and lead times are that system's, so every seed gives plain systems
    with spaces of the same shapes: train on some seeds and test on others. Service targets lie
    between 75% and 97%.

    `features` adds some to the seed's plain system: those named, as in `System.features`, or with
    True a random mix. A mix never has `regimes` or `hidden_regimes`, so name those.

    A `realistic` system resembles a real supply chain: 8 to 1,200 components in modules, 2 to 700
    products in families, lead times of up to 125 periods, costs that span orders of magnitude, and
    lumpy demand.
    """
    seed = count("seed", seed, 0)
    if like is not None and (components or products or realistic):
        raise ValueError("like sets the sizes; leave components, products and realistic out")
    components = None if components is None else count("components", components)
    products = None if products is None else count("products", products)
    if realistic:
        system = random_chain(seed, components, products)
    else:
        system = _textbook(seed, components, products, None if like is None else as_system(like))
    return with_random_features(system, seed, features) if features else system


def _textbook(
    seed: int, components: int | None, products: int | None, model: System | None
) -> System:
    rng = np.random.default_rng([seed, _STREAM])
    n = components or int(rng.integers(*_COMPONENTS))
    m = products or int(rng.integers(*_PRODUCTS))
    n, m = (n, m) if model is None else model.bom.shape
    check_size(n, m)
    bom = _random_bom(rng, n, m)
    leads = rng.integers(*_LEAD_TIMES, n) if model is None else model.lead_times
    holding = np.round(np.exp(rng.uniform(*_LOG_HOLDING_COSTS, n)), 2)
    service = rng.uniform(*_SERVICE_TARGETS, m)
    backlog = np.round(holding @ bom * service / (1 - service), 2)
    rates = np.round(np.exp(rng.uniform(*_LOG_RATES, m)), 2)
    return System(bom, leads, holding, backlog, Poisson(rates))


def _random_bom(rng: np.random.Generator, n: int, m: int) -> Array:
    """Some components are more common than others. Every component and product has a link."""
    links = rng.random((n, m)) < rng.uniform(0.1, 1, (n, 1)) * min(_DENSEST, _USES / m)
    links[np.arange(n), rng.integers(m, size=n)] = True
    links[rng.integers(n, size=m), np.arange(m)] = True
    return links * rng.choice([1, 2], (n, m), p=[0.9, 0.1])

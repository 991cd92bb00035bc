"""Random systems that resemble real supply chains in size, sharing, cost spread and lumpiness.

Products come in *families*. Parts come in *modules*, and a module goes into all products, into some
families, into some members of one family, or into a single product. The ranges span those of the
chains of Willems (2008). A seed must give the same system in every release, so none may change.
"""

import numpy as np

from ato_gym.model.demand import GeometricPoisson
from ato_gym.model.system import System, check_size
from ato_gym.validation import Array, nearest

_STREAM = 12
# Each of these is drawn once for a system, evenly on a logarithmic scale.
_COMPONENTS, _PRODUCTS, _LONGEST_LEAD_TIME = (8, 1200), (2, 700), (6, 125)
_MEDIAN_DEMAND, _MEDIAN_VARIATION, _SHORTFALL = (0.7, 500), (0.5, 5), (0.01, 0.2)
_MODULES_PER_PART = (0.2, 2.5)
# So are these standard deviations of logarithms, over the items of a system.
_COST_SPREAD, _DEMAND_SPREAD = (0.2, 2.5), (0.15, 1.8)
_VARIATION_SPREAD, _SHORTFALL_SPREAD, _POPULARITY_SPREAD = 0.4, 0.7, 1.0
# The most variance per unit of mean demand: a hair below the most that `GeometricPoisson` takes.
_LUMPIEST = 4e5 * (1 - 1e-14)
# The shortest lead time is at most this share of the longest.
_SHORTEST_SHARE = 0.8
# The chances that families differ in their service targets, and that parts are needed severally.
_TARGETS_DIFFER, _HAS_MULTIPLES = 0.4, 0.25
_QUANTITIES, _QUANTITY_CHANCES = (1, 2, 4), (0.8, 0.15, 0.05)
# The weights of a Dirichlet law for the mix of the four kinds of module, in the order above.
_MODULE_MIX = (0.4, 0.8, 1.5, 0.8)
_ALL, _SOME_FAMILIES, _SOME_MEMBERS, _ONE_PRODUCT = range(4)


def random_chain(seed: int, components: int | None, products: int | None) -> System:
    """The seed's system. A size that is None is drawn too."""
    rng = np.random.default_rng([seed, _STREAM])
    n, m = (round(log_uniform(rng, sizes)) for sizes in (_COMPONENTS, _PRODUCTS))
    n, m = components or n, products or m
    check_size(n, m)
    family = rng.integers(round(log_uniform(rng, (1, max(1, m / 3)))), size=m)
    bom = _bom(rng, n, family)
    holding = _log_normal(rng, log_uniform(rng, _COST_SPREAD), n)
    spread = _SHORTFALL_SPREAD * (rng.random() < _TARGETS_DIFFER)
    shortfall = log_uniform(rng, _SHORTFALL) * _log_normal(rng, spread, m)[family]
    service = 1 - np.minimum(shortfall, 2 * _SHORTFALL[1])
    backlog = holding @ bom * service / (1 - service)
    return System(bom, _lead_times(rng, n), holding, backlog, _demand(rng, m))


def _bom(rng: np.random.Generator, n: int, family: Array) -> Array:
    m, modules = len(family), max(2, round(n * log_uniform(rng, _MODULES_PER_PART)))
    kinds = rng.choice(len(_MODULE_MIX), modules, p=rng.dirichlet(_MODULE_MIX))
    uses = np.array([_users(rng, kind, family) for kind in kinds])
    popularity = _log_normal(rng, _POPULARITY_SPREAD, modules)
    module = rng.choice(modules, n, p=popularity / popularity.sum())
    # A product that was left without parts gets those of some part's module.
    bare = np.flatnonzero(~uses[module].any(axis=0))
    uses[rng.choice(module, len(bare)), bare] = True
    quantities = rng.choice(_QUANTITIES, (n, 1), p=_QUANTITY_CHANCES)
    return uses[module].reshape(n, m) * (quantities if rng.random() < _HAS_MULTIPLES else 1)


def _users(rng: np.random.Generator, kind: int, family: Array) -> Array:
    """A mask of the products that a module goes into. It is never empty."""
    m = len(family)
    first, by_chance = rng.integers(m), rng.random(m) < rng.random() ** 2
    is_first = np.arange(m) == first
    return {
        _ALL: np.ones(m, bool),
        _SOME_FAMILIES: (family == family[first]) | by_chance[family],
        _SOME_MEMBERS: is_first | (by_chance & (family == family[first])),
        _ONE_PRODUCT: is_first,
    }[kind]


def _lead_times(rng: np.random.Generator, n: int) -> Array:
    """Parts share suppliers, and so lead times."""
    longest = log_uniform(rng, _LONGEST_LEAD_TIME)
    shortest = max(1, longest * _SHORTEST_SHARE * rng.random() ** 2)
    suppliers = round(log_uniform(rng, (3, max(3, 2 * n))))
    alpha, beta = rng.uniform(0.7, 2.5, 2)
    between = rng.beta(alpha, beta, suppliers)
    return nearest(shortest + (longest - shortest) * rng.choice(between, n))


def _demand(rng: np.random.Generator, m: int) -> GeometricPoisson:
    mean = _log_normal(rng, log_uniform(rng, _DEMAND_SPREAD), m)
    mean *= log_uniform(rng, _MEDIAN_DEMAND)
    variation = log_uniform(rng, _MEDIAN_VARIATION) * _log_normal(rng, _VARIATION_SPREAD, m)
    return GeometricPoisson(
        mean, np.clip(variation * mean, np.sqrt(mean), np.sqrt(_LUMPIEST * mean))
    )


def log_uniform(rng: np.random.Generator, limits: tuple[float, float]) -> float:
    """A number within the limits, evenly on a logarithmic scale."""
    return float(np.exp(rng.uniform(*np.log(limits))))


def _log_normal(rng: np.random.Generator, spread: float, size: int) -> Array:
    """With the median 1, and cut off at 2.5 standard deviations."""
    return np.exp(spread * np.clip(rng.standard_normal(size), -2.5, 2.5))

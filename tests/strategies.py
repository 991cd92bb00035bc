"""Random systems for property tests."""

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from ato_gym import CompoundPoisson, Discrete, GeometricPoisson, Poisson, Regimes, Seasonal, System
from ato_gym.benchmark.random_features import with_random_features

seeds = st.integers(0, 2**31)
ARRIVALS = ("poisson", "geometric", "compound")


@st.composite
def systems(draw, most=4, longest=5, laws=(*ARRIVALS, "discrete"), volume=3.0):
    rng, law = np.random.default_rng(draw(seeds)), draw(st.sampled_from(laws))
    n, m = rng.integers(1, most + 1, 2)
    bom = rng.choice([0, 1, 2], (n, m), p=[0.4, 0.45, 0.15])
    bom[rng.integers(n, size=m), np.arange(m)] += ~bom.any(axis=0)
    mean, sizes = rng.uniform(0.1, 1, m) * volume, rng.integers(0, 3, (3, m))
    sizes[0] += 1
    shares = rng.dirichlet([2] * 3)
    demand = {
        "poisson": lambda: Poisson(mean),
        "geometric": lambda: GeometricPoisson(mean, np.sqrt(mean * rng.uniform(1, 2, m))),
        "compound": lambda: CompoundPoisson(volume / 2, sizes, shares),
        "discrete": lambda: Discrete(sizes, shares),
    }[law]()
    return System(
        bom, rng.integers(1, longest + 1, n), rng.integers(1, 4, n), rng.integers(1, 15, m), demand
    )


@st.composite
def odd_systems(draw):
    """Large quantities, slow movers, and costs that lie up to eight decades apart."""
    rng = np.random.default_rng(draw(seeds))
    n, m = rng.integers(1, 4, 2)
    bom = rng.choice([0, 1, 2, 3, 7], (n, m), p=[0.25, 0.35, 0.15, 0.1, 0.15])
    bom[rng.integers(n, size=m), np.arange(m)] += ~bom.any(axis=0)
    decades = draw(st.sampled_from([1, 2, 6]))
    holding, backlog = 10 ** rng.uniform(0, decades, n), 10 ** rng.uniform(0, decades, m)
    if draw(st.booleans()):
        backlog = backlog.min() * rng.uniform(0.1, 1, m) * min(1, holding.min() / backlog.min())
    rates = rng.choice([1e-4, 0.02, 0.5, 2], m, p=[0.1, 0.2, 0.4, 0.3])
    return System(bom, rng.integers(1, 4, n), holding, backlog, Poisson(rates))


@st.composite
def systems_with_features(draw, most=3, longest=4):
    """A random mix, with delays that may exceed lead times and seasons that may stand still."""
    system = draw(systems(most, longest, laws=ARRIVALS))
    assume(system.mean_usage.all())
    system = with_random_features(
        system.replace(demand=Poisson(system.demand.mean)), draw(seeds), True
    )
    if draw(st.booleans()) and "season" in system.features:
        law = GeometricPoisson(system.demand.mean, np.sqrt(2 * system.demand.mean))
        system = system.replace(demand=Seasonal(law, [0, 2.5, 0.5]))
    return system


def with_regimes(system, seed, *, observed):
    """They keep the mean demand. A regime may have no demand, and a chain may go round in turns."""
    rng, law = np.random.default_rng(seed), getattr(system.demand, "law", system.demand)
    law, count = law if law.baskets.poisson else Poisson(law.mean), rng.integers(2, 4)
    transitions = rng.dirichlet(np.ones(count), count) * (rng.random() < 0.8)
    transitions += np.roll(np.eye(count), 1, axis=1) + np.eye(count) * rng.choice([0, 5, 30])
    transitions /= transitions.sum(axis=1, keepdims=True)
    factors = rng.permutation([rng.choice([0, 0.4]), 2, 1][:count])
    mean_factor = Regimes(law, factors, transitions).mean.sum() / system.demand.mean.sum()
    return system.replace(demand=Regimes(law, factors / mean_factor, transitions, observed))


@st.composite
def systems_with_regimes(draw):
    """Seen or hidden ones, with a random mix of the other features."""
    return with_regimes(draw(systems_with_features()), draw(seeds), observed=draw(st.booleans()))

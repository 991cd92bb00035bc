"""Features for a random system. A seed must give the same ones in every release."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ato_gym.model.demand import Regimes, Seasonal
from ato_gym.model.features import HIDDEN_REGIMES, LOST_SALES, REGIMES, SEASON
from ato_gym.model.suppliers import Lots
from ato_gym.model.system import System
from ato_gym.validation import MAX_COST, Array, one_of

# In the order of their draws. A further feature needs a stream of its own, to leave these alone.
_TERMS = ("order_every", "minimum_orders", "pack_sizes", "capacities", "order_costs", "delays")
NAMES = (*_TERMS, LOST_SALES, SEASON)
_STREAM, _REGIME_STREAM = 9, 10
# The chance that a feature is in a random mix, and that an item has a feature of the system.
_IN_MIX, _ON_ITEM = 0.4, 0.6
_ORDER_CYCLES, _SEASONS, _AMPLITUDES = (2, 3, 4, 6), (4, 6, 12), (0.2, 0.9)
# In periods of mean usage: a minimum, a pack, and an economic order quantity.
_MINIMUMS, _PACKS, _ECONOMIC_LOTS = (1, 5), (0.5, 3), (2, 8)
# A capacity over an order cycle's mean usage.
_HEADROOM = (1.2, 2)
# The longest delay, with its upper end left out, and the chance of being on time.
_LONGEST_DELAYS, _ON_TIME = (1, 5), (0.5, 0.9)
# A lost sale costs as much as waiting for so many periods.
_LOSSES = (2, 6)
# How many regimes, with the upper end left out; the periods that one lasts on average; the busiest
# one's rates over the quietest's; and how far a product's factor strays from its regime's.
_REGIMES, _LOG_SPELLS, _BUSIEST, _STRAYING = (2, 4), (np.log(5), np.log(50)), (1.5, 4), 0.2


def with_random_features(system: System, seed: int, wanted: bool | str | Collection[str]) -> System:
    """All are drawn, whichever are wanted, so that each comes out the same in any company."""
    rng = np.random.default_rng([seed, _STREAM])
    in_mix = _some(rng, len(NAMES), _IN_MIX)
    if wanted is True:
        names = [name for name, is_in in zip(NAMES, in_mix, strict=True) if is_in]
    else:
        listed: Any = [wanted] if isinstance(wanted, str) else wanted
        names = [one_of("feature", name, (*NAMES, REGIMES, HIDDEN_REGIMES)) for name in listed]
    drawn, headroom = _drawn(system, rng), rng.uniform(*_HEADROOM, len(system.components))
    changes: dict[str, Any] = {}
    for name in (*_TERMS, LOST_SALES):
        has_it = _some(rng, len(drawn[name]), _ON_ITEM)
        if name == "capacities":
            drawn[name] = _capacities(system.replace(**changes), headroom).tolist()
        if name in names:
            changes[name] = [
                each if has else None for each, has in zip(drawn[name], has_it, strict=True)
            ]
    if SEASON in names:
        changes["demand"] = Seasonal(system.demand, drawn[SEASON])
    if {REGIMES, HIDDEN_REGIMES}.intersection(names):
        if SEASON in names:
            raise ValueError(
                "features has a season and regimes, which do not combine; leave one out"
            )
        changes["demand"] = _regimes(system, seed, observed=HIDDEN_REGIMES not in names)
    return system.replace(**changes)


def _regimes(system: System, seed: int, *, observed: bool) -> Regimes:
    """They keep each product's mean demand, and are the same whether seen or hidden."""
    rng = np.random.default_rng([seed, _REGIME_STREAM])
    count, products = int(rng.integers(*_REGIMES)), len(system.products)
    leaving = 1 / np.round(np.exp(rng.uniform(*_LOG_SPELLS, (count, 1))))
    onward = rng.uniform(0.2, 1, (count, count)) * (1 - np.eye(count))
    transitions = np.round(leaving * onward / onward.sum(axis=1, keepdims=True), 4)
    transitions += np.diag(np.round(1 - transitions.sum(axis=1), 4))
    factors = np.geomspace(1, rng.uniform(*_BUSIEST), count)[:, None]
    factors = factors * np.exp(rng.uniform(-_STRAYING, _STRAYING, (count, products)))
    long_run = Regimes(system.demand, factors, transitions).stationary
    return Regimes(
        system.demand, np.round(factors / (long_run @ factors), 3), transitions, observed
    )


def _drawn(system: System, rng: np.random.Generator) -> dict[str, Any]:
    (n, m), usage = system.bom.shape, system.mean_usage
    economic, cycle = rng.uniform(*_ECONOMIC_LOTS, n) * usage, int(rng.choice(_SEASONS))
    angles = 2 * np.pi * (np.arange(cycle)[:, None] / cycle + rng.random(m))
    order_costs = system.holding_costs * economic**2 / usage / 2
    return {
        "order_every": rng.choice(_ORDER_CYCLES, n),
        "minimum_orders": 1 + np.ceil(rng.uniform(*_MINIMUMS, n) * usage),
        "pack_sizes": 1 + np.ceil(rng.uniform(*_PACKS, n) * usage),
        "capacities": [None] * n,  # they follow from the three above
        "order_costs": np.minimum(np.round(order_costs, 2), MAX_COST),
        "delays": [_delays(rng) for _ in range(n)],
        "lost_sale_costs": np.round(system.backlog_costs * rng.uniform(*_LOSSES, m), 2),
        SEASON: np.round(1 + rng.uniform(*_AMPLITUDES, m) * np.sin(angles), 2),
    }


def _capacities(system: System, headroom: Array) -> Array:
    """Whole packs, and at least the smallest order."""
    needed = np.ceil(headroom * system.mean_usage * system.order_every).astype(np.int64)
    return Lots.of(
        np.maximum(needed, system.minimum_orders), system.pack_sizes, system.capacities
    ).least


def _delays(rng: np.random.Generator) -> list[float]:
    on_time, late = rng.uniform(*_ON_TIME), rng.dirichlet(np.ones(rng.integers(*_LONGEST_DELAYS)))
    return [on_time, *((1 - on_time) * late)]


def _some(rng: np.random.Generator, size: int, chance: float) -> Array:
    """A random mask that is never empty."""
    return (rng.random(size) < chance) | (np.arange(size) == rng.integers(size))

"""How wide a family's tables start, how they widen, and what they then take.

All of it is worked out from moments and counts, before any table is built.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp

from ato_gym.bounds.exact.customers import spare_capacity
from ato_gym.bounds.exact.delays import marker_count
from ato_gym.bounds.exact.family import Family
from ato_gym.model.lots import usual_lots
from ato_gym.model.newsvendor import critical_ratios, safety_factor
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.runtime.derived import per_system
from ato_gym.validation import Array

# A first cap lies so many standard deviations above a newsvendor's level. Where customers wait,
# the parts for their backlog come on top of the level.
_CAP_MARGIN_IF_LOST, _CAP_MARGIN_IF_WAITING = 0.4, 1.5
# A first backlog axis holds one period's demand up to μ + 3σ + 3σ²/μ, which leaves a chance of
# about 1e-5 whether it is Poisson or lumpy. It also holds a shortage of parts of up to 3σ.
# Large tables, which need not be as exact, take the second margin in place of 3.
_BACKLOG_MARGINS = (3, 2.1)
# While customers wait for a slow part, the quick ones are stocked for this share of their axis.
_STOCKED_BACKLOG = 0.35
# An axis widens by about this share of its width at a time.
_CAP_STEP, _BACKLOG_STEP = 0.12, 0.3
# Bytes, as measured: for a state of V with its share of the smaller tables, for a combination of
# stocks with its indices and costs, and for a pipeline while its axis is built.
_PER_STATE, _PER_STOCK, _PER_PIPELINE = 16, 60, 220
# Larger counts than e to this power are all alike, and would overflow.
_LOG_OF_TOO_MANY = 200
# One period's demand for a product has about this many likely values per standard deviation.
_VALUES_PER_SD = 10


class Size(NamedTuple):
    """The `states` of a family's V, the bytes of `memory` for all, and the `effort` of a cycle."""

    states: float
    memory: float
    effort: float


def first_widths(family: Family) -> Array:
    """Widths that hold all but the rarest states of a good policy, in the busiest phase.

    They need only be a fair guess, since the tables widen until the result is settled.
    """
    for margin in _BACKLOG_MARGINS:
        caps, backlogs = _first_widths(family.system, margin)
        widths = np.concatenate([caps[family.components], backlogs[family.products]])
        if size_of(family, widths).effort <= effort.LARGE_TABLES:
            break
    return widths


@per_system
def _first_widths(system: System, margin: float) -> tuple[Array, Array]:
    """By component, and by product. The backlogs' axes have this `margin`."""
    peak, window = system.demand.means.max(axis=0), protection_interval(system).horizon
    busiest = np.divide(peak, system.demand.mean, out=np.ones(len(peak)), where=system.sells)
    # Behind a capacity, orders queue. The queue's length is about exponential, with this mean.
    waits, spare = system.waiting_usage > 0, spare_capacity(system)
    queue = np.where(waits, system.long_run_variance / (2 * spare), 0)
    spread = system.usage_sd * np.sqrt(busiest.max() * window) + 2 * queue
    lots = usual_lots(system)
    z = safety_factor(np.clip(critical_ratios(system), 0.5, 1))
    z += np.where(waits, _CAP_MARGIN_IF_WAITING, _CAP_MARGIN_IF_LOST)
    for_one_unit = (system.bom * system.sells).max(axis=1)
    caps = np.maximum(system.bom @ peak * window + z * spread, for_one_unit) + lots

    variance = system.demand.variance * busiest
    lumps = np.divide(variance, peak, out=np.zeros(len(peak)), where=system.sells)
    demand = peak + margin * (np.sqrt(variance) + lumps)
    # An axis must hold each basket, or that would never be served.
    _, product, quantity = system.demand.baskets.lines.T
    np.maximum.at(demand, product, quantity)
    # The cheaper a product's wait, the less safety stock it gets, and the longer it awaits a lot.
    service = np.divide(
        system.shortage_costs, system.unit_costs, out=np.ones(len(peak)), where=system.sells
    )
    uncovered = np.maximum(margin - safety_factor(service), 0)
    short = uncovered * spread[:, None] + (1 - service) * (lots[:, None] - 1)
    backlog = np.where(system.bom > 0, short / np.maximum(system.bom, 1), 0).max(axis=0)
    backlogs = demand + np.where(system.loses, 0, backlog)
    slowest = ((system.bom > 0) * window[:, None]).max(axis=0)
    waiting_for_others = system.bom * (window[:, None] < slowest) * ~system.loses * backlog
    caps += _STOCKED_BACKLOG * waiting_for_others.max(axis=1)
    return np.ceil(caps).astype(np.int64), np.ceil(backlogs).astype(np.int64)


def widening_steps(family: Family, widths: Array) -> Array:
    """By how much each axis of these `widths` grows in one step."""
    shares = np.repeat([_CAP_STEP, _BACKLOG_STEP], [len(family.components), len(family.products)])
    return np.ceil(shares * widths).astype(np.int64)


def log_axis_lengths(family: Family, widths: Array) -> Array:
    """The logarithm of about how many entries each axis has, (axes,)."""
    count = len(family.components)
    stocks = [
        _log_pipelines(family, j, cap) for j, cap in zip(family.components, widths, strict=False)
    ]
    return np.concatenate([stocks, np.log(widths[count:] + 1.0)])


def _log_pipelines(family: Family, j: int, cap: int) -> float:
    """Pipelines are counted by the number k of their orders.

    The k slots can be chosen in C(slots, k) ways. Stock and the orders' surplus over the least
    size then share what room is left, the orders in whole packs and within the capacity.
    """
    system = family.system
    least, pack, most = (float(sizes[j]) for sizes in system.lots)
    every, delay = int(system.order_every[j]), int(system.longest_delays[j])
    all_slots = int(system.lead_times[j]) + delay - 1
    slots = -(-all_slots // every)
    k = np.arange(1, min(slots, math.ceil(cap / least)) + 1)
    packs = np.maximum(cap + 1 - k * least, 1) / pack
    by_room = math.log(pack) + _log_choose(packs + k, k + 1)
    by_capacity = math.log(cap + 1) + k * math.log((most - least) / pack + 1)
    patterns = _log_choose(slots, k) + math.log(max(all_slots / max(slots, 1), 1))
    counts = [math.log(cap + 1), *(patterns + np.minimum(by_room, by_capacity))]
    return float(logsumexp(counts)) + math.log(marker_count(delay))


def _log_choose(n: Array | int, k: Array) -> Array:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def size_of(family: Family, widths: Array) -> Size:
    """The size of the tables with these `widths`, to within a factor of about two."""
    stocks, backlogs = np.split(log_axis_lengths(family, widths), [len(family.components)])
    columns, rows = _count(stocks), _count(backlogs)
    regimes = len(family.system.demand.chain)
    links = columns * rows * (_links_per_state(family, widths) + regimes - 1)
    period = regimes * effort.bellman_step(links, passes=int(widths.sum()))
    # The lone product's pass takes two more tables like V, and each late supplier's one.
    late = np.count_nonzero(family.system.longest_delays[family.components])
    per_state = _PER_STATE + 8 * (2 * (family.lone is not None) + late)
    per_state += (
        (regimes > 1) * regimes * (_PER_STATE + 8 * (1 + late))
    )  # their tables side by side
    memory = columns * (rows * per_state + _PER_STOCK) + _count(stocks.max()) * _PER_PIPELINE
    return Size(regimes * columns * rows, memory, period * min(family.cycle, 2**60))


def _count(logs: Array) -> float:
    return math.exp(min(logs.sum(), _LOG_OF_TOO_MANY))


def _links_per_state(family: Family, widths: Array) -> float:
    """How many values one period's passes combine, for each state of the largest table."""
    system, baskets = family.system, family.system.demand.baskets
    caps, backlogs = np.split(widths, [len(family.components)])
    # Charging and ordering take a pass each, and serving takes two for each product.
    links = 2.0 + 2 * len(family.products)
    likely = 1 + _VALUES_PER_SD * np.sqrt(system.demand.variance)
    for group in family.groups:
        # From the average backlog, demand can reach half of the axis.
        reach = (backlogs[np.isin(family.products, group)] + 1) / 2
        reached = _count(np.log(np.minimum(likely[group], reach)))
        links += reached if baskets.poisson else min(reached, len(baskets.weights))
    outermost = family.components[0]
    depth = system.lead_times[outermost] + system.longest_delays[outermost]
    if depth == 1:  # any order up to the cap may follow each entry
        links += caps[0] / system.lots.pack[outermost] / 2
    if not len(family.products):
        links += 10  # the lone product's passes run on the stems
    elif family.lone is not None:
        # Its passes go on until demand, or the outermost component's average stock, runs out.
        units = system.bom[outermost, family.lone]
        in_stock = caps[0] / (depth + 1) / units if units else math.inf
        links += 4 * (1 + min(in_stock, system.demand.mean[family.lone] + likely[family.lone]))
    return float(links + 2 * system.longest_delays[family.components].sum())

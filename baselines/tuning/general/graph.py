"""A system as `general` reads it: kits are nodes, and each has edges to its likely partners.

Every feature is a ratio or a logarithm, so units of goods, money and time do not matter, and none
depends on how components or products are numbered. Notation is that of `simulation.coordination`.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.grid import grid_of, safety_of
from ato_gym.baselines.tuning.partners import first_added, likely_partners, stranded_units
from ato_gym.model.kits import Kits
from ato_gym.model.lots import spare_capacity
from ato_gym.model.newsvendor import floored_sd
from ato_gym.model.system import System
from ato_gym.simulation.coordination import NO_PARTNER, CoordinatedBaseStock, CoordinationParameters
from ato_gym.validation import Array

# Features are cut off here, so that an odd system looks like the nearest usual one.
_LIMIT = 4.0
# What stands for 0 in a divisor or a logarithm.
_TINY = 1e-12
# A usual shortage is this share of σ√L, and a product can absorb so many periods of its demand.
_USUAL_SHORTAGE, _ABSORBED_PERIODS = 0.5, 2.0
# Unit costs this close, relatively, are equal.
_EQUAL_COSTS = 1e-9


class Graph(NamedTuple):
    """For k kits with up to p partners each.

    | field | shape | meaning |
    |---|---|---|
    | `nodes`, `edges` | (k, features), (k, p, features) | what the network reads |
    | `neighbours` | (3, k, k) | weights of kits with shorter, equal and longer lead times |
    | `partners`, `is_edge` | (k, p) | the kit at an edge's far end, and 1 if there is one |
    | `safety`, `spread` | (k,) | the safety stock to start from, and its unit σ_j√L_j |
    | `reach` | (k,) | σ_j√(L_k − L_j) for the longest-lead partner: what it may hold back |
    | `stranded` | (k, p) | the units of j in a product that lacks one unit of k, on average |
    | `share` | (k, p) | the share of k's usage that also needs j |
    | `follows` | (k, p) | the regression of k's usage on j's |
    | `noise`, `lateness` | (k, p) | σ_k√L_j and σ_k√(L_k − L_j) |
    | `first_added` | | as in `CoordinatedBaseStock` |

    Unless `as_if_plain`, parts of products that are lost have no edges and keep their levels.
    """

    nodes: Any
    edges: Any
    neighbours: Any
    partners: Any
    is_edge: Any
    safety: Any
    spread: Any
    reach: Any
    stranded: Any
    share: Any
    follows: Any
    noise: Any
    lateness: Any
    first_added: int

    @classmethod
    def of(cls, setting: Setting, levels: Array, *, as_if_plain: bool = False) -> "Graph":
        """The graph of a system, around the base stocks `levels` (n,), with or without features."""
        system, kits = setting.system, grid_of(setting.system, setting.review).kits
        stats = _KitStatistics(kits, safety_of(kits, levels))
        member = kits.leaders
        waits = ~system.in_lost_products[member] | as_if_plain
        chosen = likely_partners(kits, stats.safety)
        is_edge, partners = (chosen != NO_PARTNER) & waits[:, None], np.maximum(chosen, 0)
        added_from = first_added(kits)
        pairs = _Pairs(stats, partners)
        beyond = [each * (not as_if_plain) for each in _beyond_the_paper(system, member, stats)]
        nodes = [*stats.features(), *beyond]
        is_added = np.arange(partners.shape[1]) >= added_from
        edges = [*pairs.features(), np.broadcast_to(is_added, partners.shape)]
        return cls(
            nodes=_stacked(nodes),
            edges=_stacked(edges) * is_edge[..., None],
            neighbours=stats.neighbours(),
            partners=partners,
            is_edge=is_edge.astype(float),
            safety=stats.safety,
            spread=stats.spread * waits,
            reach=stats.sd * np.sqrt((pairs.head_start * is_edge).max(axis=1)),
            stranded=pairs.stranded / np.maximum(pairs.share, _TINY),
            share=pairs.share,
            follows=pairs.correlation * stats.sd[partners] / stats.sd[:, None],
            noise=pairs.noise,
            lateness=pairs.lateness,
            first_added=added_from,
        )

    def rule(self, parameters: CoordinationParameters) -> CoordinatedBaseStock:
        """The coordination rule with this graph's partners, and these `parameters`."""
        partners = np.where(self.is_edge > 0, self.partners, NO_PARTNER)
        return CoordinatedBaseStock(partners, parameters, self.first_added)


class _KitStatistics:
    """What is known of each kit, and of each pair of them as a (kits, kits) table."""

    def __init__(self, kits: Kits, safety: Array) -> None:
        self.kits, self.safety, self.leads = kits, safety, kits.leads
        self.mean = kits.mean[kits.row]
        self.sd = floored_sd(kits.sd[kits.row], self.leads)
        self.spread = self.sd * np.sqrt(self.leads)
        self.cover = safety / self.spread
        self.quantities = kits.rows[kits.row]
        # By product: the share of the kit's usage that goes into it.
        self.usage_shares = self.quantities * kits.baskets.mean / self.mean[:, None]
        # `[j, k]` is the share of j's usage that also needs k.
        self.shared = self.usage_shares @ (self.quantities > 0).T

    def neighbours(self) -> Array:
        """Rows sum to 1 or to 0. A neighbour counts by what is shared with it and is at stake."""
        weights = self.shared * self.kits.holding * self.spread * (1 - np.eye(len(self.leads)))
        weights = weights * self._by_lead_time()
        return weights / np.maximum(weights.sum(axis=2, keepdims=True), _TINY * weights.max() or 1)

    def features(self) -> list[Array]:
        kits, holding = self.kits, self.kits.holding
        charge = (self.quantities > 0) @ (kits.baskets.mean * kits.costs) / self.mean
        # `[j, k]` is what k costs to hold in the products of j, for each unit of j.
        per_unit = (self.quantities > 0) * kits.baskets.mean / self.mean[:, None]
        held_with = per_unit @ (self.quantities.T * holding)
        in_all = np.maximum(held_with.sum(axis=1), _TINY * charge)
        longest = (self.leads * (self.shared > 0)).max(axis=1)
        stakes = holding * self.spread
        return [
            self.cover / 2,
            _quantile(holding / charge) - self.cover,
            _quantile(holding / kits.dearest[kits.row]) - self.cover,
            _quantile(in_all / charge) / 2,
            *(2 * (held_with * self._by_lead_time()).sum(axis=2) / in_all),
            *(np.log1p((self.shared * self._by_lead_time()).sum(axis=2)) / 2),
            _log(holding / in_all) / 3,
            _log(stakes / (stakes.mean() or 1)) / 3,
            _log(self.leads) / 2 - 1,
            _log(longest / self.leads),
            _log(self.spread / (self.mean * self.leads)) / 2,
            2 / np.sqrt(1 + self.spread),  # how much single units matter
            -_log((self.usage_shares**2).sum(axis=1)) / 2,  # over how many products it is spread
        ]

    def burden_shares(self) -> Array:
        """`[j, k]` is the share of a usual shortage of k that falls on products which need j.

        It falls on the cheapest first, so a product's part fades with what cheaper ones absorb.
        """
        costs = self.kits.costs
        by_cost = np.argsort(costs)
        cheaper = np.searchsorted(costs[by_cost], costs * (1 - _EQUAL_COSTS))
        totals = np.pad(np.cumsum(self.usage_shares[:, by_cost], axis=1), ((0, 0), (1, 0)))
        depth = _ABSORBED_PERIODS * self.mean / (_USUAL_SHORTAGE * self.spread)
        burden = self.usage_shares * np.exp(-totals[:, cheaper] * depth[:, None])
        return (self.quantities > 0) @ (burden / burden.sum(axis=1, keepdims=True)).T

    def _by_lead_time(self) -> Array:
        """Masks (3, kits, kits) of those with a shorter, an equal and a longer lead time."""
        return np.sign(self.leads - self.leads[:, None]) == np.array([-1, 0, 1])[:, None, None]


class _Pairs:
    """What is known of each kit j with each of its partners k, as (kits, partners)."""

    def __init__(self, stats: _KitStatistics, partners: Array) -> None:
        self._stats, self._partners, kits = stats, partners, stats.kits
        self.stranded = self._picked(stranded_units(kits))
        self.share = self._picked(stats.shared.T)
        covariance = kits.baskets.times_covariance(stats.quantities) @ stats.quantities.T
        self.correlation = self._picked(covariance / np.outer(stats.sd, stats.sd))
        self.head_start = np.maximum(stats.leads[partners] - stats.leads[:, None], 0)
        self.noise = stats.sd[partners] * np.sqrt(stats.leads)[:, None]
        self.lateness = stats.sd[partners] * np.sqrt(self.head_start)

    def features(self) -> list[Array]:
        stats, partners = self._stats, self._partners
        leads, holding = stats.leads, stats.kits.holding
        lead_ratio = leads[partners] / leads[:, None]
        own_cover = self.correlation * stats.cover[:, None] * self.noise
        advantage = (stats.safety[partners] - own_cover) / np.maximum(self.lateness, _TINY)
        # How much of j's usage needs the kits whose lead times lie between the two.
        by_lead = np.argsort(leads)
        running = np.pad(np.cumsum(stats.shared[:, by_lead], axis=1), ((0, 0), (1, 0)))
        after_j = np.searchsorted(leads[by_lead], leads, "right")[:, None]
        before_k = np.searchsorted(leads[by_lead], leads)[partners]
        between = np.take_along_axis(running, before_k, 1) - np.take_along_axis(running, after_j, 1)
        return [
            2 * self.share - 1,
            2 * self._picked(stats.shared) - 1,
            2 * self._picked(stats.burden_shares()) - 1,
            2 * self.correlation - 1,
            _log(self.share) / 3,
            _log(self.stranded * stats.sd[partners] / stats.sd[:, None]) / 2,
            _log(lead_ratio),
            _log(lead_ratio - 1) / 2,
            advantage / 2,
            np.log1p(np.maximum(between, 0)) / 2,
            _log(holding[partners] * stats.sd[partners] / (_TINY + holding * stats.sd)[:, None])
            / 3,
        ]

    def _picked(self, table: Array) -> Array:
        return np.take_along_axis(table, self._partners, axis=1)


def _beyond_the_paper(system: System, member: Array, stats: _KitStatistics) -> list[Array]:
    """All 0 in a plain system."""
    return [
        np.log1p((system.order_every[member] - 1) / stats.leads),
        np.log1p((system.lots.least[member] - 1) / stats.spread),
        np.log1p(stats.sd / spare_capacity(system)[member]),
        np.log1p(system.longest_delays[member] / stats.leads),
        np.log1p(system.coming_surplus(stats.leads, member).std(axis=0) / stats.spread),
    ]


def _quantile(tail: Array) -> Array:
    """The standard normal's, with this chance above it."""
    return -ndtri(np.clip(tail, _TINY, 1 - _TINY))


def _log(ratio: Array) -> Array:
    return np.log(np.maximum(ratio, _TINY))


def _stacked(features: list[Array]) -> Array:
    return np.clip(np.stack(features, axis=-1), -_LIMIT, _LIMIT)

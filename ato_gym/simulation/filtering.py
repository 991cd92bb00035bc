"""What the demand seen so far says: its running means, and the chances of a hidden regime.

The chances π follow Bayes' rule, as the forward filter of a hidden Markov model. With the
transitions P and a period's demand d,

    π'(q)  ∝  Σ_r π(r)·P(r, q) · Π_g Prob(T_g(d) | regime q).

A *group* g is a set of products that orders link, and T_g is their total in units. Given the regime
the groups are independent. Where every order is for one product, each product is a group, and the
filter uses all that demand tells. A total that ranges widely is first rounded down to a *cell*.

The likelihoods come from tables. A total that is too unlikely for its table, as a replayed history
may bring it, is taken to be Poisson in units of the group's variance over its mean. That is exact
for Poisson demand, and is worked out in logarithms.
"""

import math
from typing import Any

import numpy as np

from ato_gym.model.demand.beliefs import place_values
from ato_gym.model.demand.history import RECENT_SPANS
from ato_gym.model.demand.law import Demand
from ato_gym.model.demand.usage import Usage
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.runtime.compiling.conversion import as_float
from ato_gym.simulation.serving import add_multiple
from ato_gym.validation import Array

# The columns of the groups: their range of members, their range of cells, the least total of the
# first cell, and the width of a cell as a power of two.
_FIRST_MEMBER, _LAST_MEMBER, _FIRST_CELL, _CELLS, _LOWEST, _WIDTH = range(6)
_MOST_CELLS = 4096
# A table has NaN for a smaller likelihood, of which rounding leaves too few digits.
_LEAST_TABULATED = 1e-11
# A product of so many tabulated likelihoods cannot underflow.
_GROUPS_PER_SCALING = 16
# What stands for 0 in a logarithm.
_TINY = 1e-300


def filter_tables(demand: Demand) -> tuple[Array, ...]:
    """What the kernels here take as `tables`. They are empty unless regimes are hidden.

    They are the transitions, the groups, their members, the likelihoods (regimes, cells), each
    group's variance over its mean and then its mean in each regime, and the grid's place values.
    """
    regimes = len(demand.chain) * demand.is_hidden
    groups, members, moments, likelihoods, cells = [], list[int](), [], [np.zeros((regimes, 0))], 0
    by_regime = [demand.baskets_in(regime) for regime in range(regimes)]
    for group in demand.baskets.groups if regimes else ():
        means = demand.revealed.means[:, group].sum(axis=1)
        if np.ptp(means):  # or else it tells nothing
            row = np.bincount(group, minlength=len(demand.mean))
            lowest, width, table = _likelihoods([each.usage(row) for each in by_regime])
            groups.append(
                (len(members), len(members) + len(group), cells, table.shape[1], lowest, width)
            )
            busiest = by_regime[means.argmax()]
            moments.append((busiest.sd_of(row[None])[0] ** 2 / means.max(), *means))
            members += group.tolist()
            likelihoods.append(table)
            cells += table.shape[1]
    return (
        demand.chain.transitions.copy(),
        np.array(groups, np.int64).reshape(-1, _WIDTH + 1),
        np.array(members, np.int64),
        np.hstack(likelihoods),
        np.array(moments).reshape(-1, regimes + 1),
        place_values(regimes).copy() if regimes else np.zeros((0, 0), np.int64),
    )


def _likelihoods(totals: list[Usage]) -> tuple[int, int, Array]:
    """A group's least total, its cells' width as a power of two, and its table (regimes, cells).

    The first and the last cell are empty, and stand for all that lies beyond.
    """
    laws = [total.pmf(1) for total in totals]
    lowest, highest = min(law.first for law in laws), max(int(law.values[-1]) for law in laws)
    width = ((highest - lowest) // _MOST_CELLS).bit_length()
    lowest -= 1 << width
    cells = ((highest - lowest) >> width) + 2
    table = np.array(
        [np.bincount((law.values - lowest) >> width, law.probabilities, cells) for law in laws]
    )
    return lowest, width, np.where(table > _LEAST_TABULATED, table, np.nan)


@lean_kernel
def _weigh_by_logarithms(
    chances: Array, demand: Array, k: int, tables: Any, weights: Array
) -> None:
    """The `weights` (regimes, copies) of copy k, for demand that the tables do not all hold."""
    transitions, groups, members, likelihoods, moments, _ = tables
    largest = -np.inf
    for regime in range(len(chances)):
        before = _TINY
        for earlier in range(len(chances)):
            before += chances[earlier, k] * transitions[earlier, regime]
        log = np.log(before)
        for g in range(len(groups)):
            total, width = 0, groups[g, _WIDTH]
            for product in members[groups[g, _FIRST_MEMBER] : groups[g, _LAST_MEMBER]]:
                total += int(demand[product, k])
            cell = min(max(total - groups[g, _LOWEST], 0) >> width, groups[g, _CELLS] - 1)
            tabulated, unit = likelihoods[regime, groups[g, _FIRST_CELL] + cell], moments[g, 0]
            if np.isnan(tabulated):
                count, rate = total / unit, moments[g, 1 + regime] / unit + _TINY
                poisson = count * np.log(rate) - rate - math.lgamma(count + 1)
                log += min(poisson + np.log((1 << width) / unit), np.log(_LEAST_TABULATED))
            else:
                log += np.log(tabulated)
        weights[regime, k], largest = log, max(largest, log)
    for regime in range(len(chances)):
        weights[regime, k] = np.exp(weights[regime, k] - largest)


@inline_kernel
def _add_up(weights: Array, totals: Array) -> None:
    first, second = weights[0], weights[1]
    for k in range(len(totals)):
        totals[k] = first[k] + second[k]
    for regime in range(2, len(weights)):
        add_multiple(totals, 1, weights[regime])


@inline_kernel
def _divide(weights: Array, totals: Array, out: Array) -> None:
    for k in range(len(totals)):
        totals[k] = 1 / totals[k]
    for regime in range(len(out)):
        weight, chance = weights[regime], out[regime]
        for k in range(len(totals)):
            chance[k] = weight[k] * totals[k]


@lean_kernel
def update_chances(chances: Array, demand: Array, tables: Any, room: Array) -> None:
    """Take `chances` (regimes, copies) on by a period with this `demand` (m, copies).

    `room` (regimes + 1, copies) is room to work in.
    """
    transitions, groups, members, likelihoods, _, _ = tables
    weights, spare = room[: len(chances)], room[len(chances)]
    cells = spare.view(np.int64)
    for regime in range(len(chances)):
        weight, chance, moving = weights[regime], chances[0], transitions[0, regime]
        for k in range(len(weight)):
            weight[k] = moving * chance[k]
        for before in range(1, len(chances)):
            add_multiple(weight, transitions[before, regime], chances[before])
    for g in range(len(groups)):
        lowest, width, last = groups[g, _LOWEST], groups[g, _WIDTH], groups[g, _CELLS] - 1
        for k in range(len(cells)):
            cells[k] = -lowest
        for product in members[groups[g, _FIRST_MEMBER] : groups[g, _LAST_MEMBER]]:
            units = demand[product]
            for k in range(len(cells)):
                cells[k] += int(units[k])
        for k in range(len(cells)):
            cells[k] = min(max(cells[k], 0) >> width, last)
        for regime in range(len(chances)):
            weight, by_cell = weights[regime], likelihoods[regime][groups[g, _FIRST_CELL] :]
            for k in range(len(cells)):
                weight[k] *= by_cell[np.uint64(cells[k])]
        if (g + 1) % _GROUPS_PER_SCALING == 0:
            _add_up(weights, spare)
            _divide(weights, spare, weights)
    _add_up(weights, spare)
    untabulated = 0
    for k in range(len(spare)):  # counted first, since that can use vector instructions
        untabulated += np.isnan(spare[k])
    for k in range(len(spare) if untabulated else 0):
        if np.isnan(spare[k]):
            _weigh_by_logarithms(chances, demand, k, tables, weights)
            spare[k] = 0.0
            for regime in range(len(weights)):
                spare[k] += weights[regime, k]
    _divide(weights, spare, chances)


def chances_after(chances: Array, demand: Array, tables: Any) -> Array:
    """`update_chances` in new arrays, with the copies along the first axis as in a `State`."""
    updated = np.array(chances.T, float, order="C")
    room = np.empty((len(updated) + 1, len(chances)))
    update_chances(updated, np.array(demand.T, np.int64, order="C"), tables, room)
    return updated.T


@inline_kernel
def belief_point(chances: Array, k: int, tables: Any) -> int:
    """The point of `model.demand.beliefs` for copy k of `chances` (regimes, copies).

    Each regime gets steps in proportion to the root of its chance, and their sums are rounded.
    """
    values, roots, so_far, point = tables[-1], 0.0, 0.0, 0
    for regime in range(len(chances)):
        roots += np.sqrt(chances[regime, k])
    for regime in range(len(values)):
        so_far += np.sqrt(chances[regime, k])
        point += values[regime, int((values.shape[1] - 1) * so_far / roots + 0.5)]
    return point


@lean_kernel
def _write_points(chances: Array, tables: Any, points: Array) -> None:
    for k in range(len(points)):
        points[k] = belief_point(chances, k, tables)


def belief_points(chances: Array, tables: Any) -> Array:
    """`belief_point` for each row of `chances` (copies, regimes)."""
    points = np.empty(len(chances), np.int64)
    _write_points(np.array(chances.T, float, order="C"), tables, points)
    return points


@lean_kernel
def remember(recent: Array, demand: Array) -> None:
    """Take `recent` (spans, m, copies) on by a period with this `demand` (m, copies)."""
    for place in range(len(recent)):
        weight = 1 / RECENT_SPANS[place]
        for product in range(len(demand)):
            mean, latest = recent[place, product], demand[product]
            for k in range(len(mean)):
                mean[k] = weight * as_float(latest[k]) + (1 - weight) * mean[k]


def recent_at_first(mean: Array, demand: Array) -> Array:
    """The recent demand (copies, spans, m) from the `mean` and one `demand` (copies, m)."""
    return mean + (demand[:, None] - mean) / np.array(RECENT_SPANS)[:, None]

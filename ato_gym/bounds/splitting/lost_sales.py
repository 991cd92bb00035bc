"""The split bound under lost sales, with a price for a loss at each age.

Fix an instant t. A unit that was lost k periods before, for k < L_j, was never taken from component
j's stock. So with the loss λ_k of that *age*, in units of j's row, its net stock is

    N_j = Y_j − X_j + Σ_{k < L_j} λ_k.

Every loss has each age once. So row r may charge p_rk ≥ 0 for a loss of age k, and p_r0 for a unit
of backlog, as long as

    Σ_r a_ri·Σ_k p_rk ≤ the lost-sale cost, if product i is lost,
    Σ_r a_ri·p_r0 ≤ b_i, if it waits.

Now let the row choose its levels and its losses for t alone, each from the demand before it. That
is the serial recursion with a stage for each period. A loss of age k costs p_rk, and the holding
costs of the components with L_j > k, and no slope can exceed that sum. The recursion's value
v_r(p_r) is concave, and every policy costs at least Σ_r v_r(p_r).

The search for the prices is rough and proves nothing. The bound rests only on their being feasible,
and on v_r at the end. Periods must be alike, and suppliers' terms are left out.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ato_gym.bounds import serial
from ato_gym.bounds.bound import Bound
from ato_gym.bounds.program import Program
from ato_gym.bounds.splitting.shares import distinct_rows
from ato_gym.model.demand.usage import Pmf
from ato_gym.model.features import LOST_SALES, SUPPLIERS_TERMS
from ato_gym.model.kits import cost_per_unit
from ato_gym.model.system import System
from ato_gym.runtime import effort, progress
from ato_gym.runtime.derived import per_system
from ato_gym.validation import Array, TooLarge

# The features under which it is proven.
HANDLES = SUPPLIERS_TERMS | {LOST_SALES}
# The prices tried are even over the ages, or go as (√(k + 1) − √k)·(1 − k/L)^γ for these γ.
# On single items and serial systems, the best of those came within 0.5% of freely chosen prices.
_FADINGS = np.array([1, 2, 4, 12, 40])
# The first LP tries each at these shares of the most that the row could be given.
_FIRST_SHARES = np.geomspace(1e-4, 1, 9)
# Each later LP tries them within such a factor of the last share, at these powers of it.
_ZOOMS, _POWERS = (2.2, 1.25), np.linspace(-1, 1, 5)
# The most cells that the law of a period's usage has in the search, and at the end.
_SEARCH_CELLS, _FINAL_CELLS = 64, 2048


class _Row:
    """The components of one row, as a serial system with a stage for each age."""

    def __init__(self, program: Program, most_lost: float, most_waiting: float) -> None:
        self._holding = np.bincount(program.leads.astype(np.int64) - 1, program.holding)
        self._most_lost, self._most_waiting = most_lost, most_waiting
        law = serial.usage_law(program, 1)
        self._laws = {cells: in_cells(law, cells) for cells in (_SEARCH_CELLS, _FINAL_CELLS)}

    def least_costs(self, prices: Array, cells: int) -> Array:
        """No more than v_r, for each row of `prices` (k, ages)."""
        law, unit = self._laws[cells]
        ceilings = prices + np.cumsum(self._holding[::-1])[::-1]
        laws = [law] * len(self._holding)
        return unit * serial.recurse(laws, self._holding, ceilings[:, 0], ceilings)[0]

    def share(self, prices: Array) -> Array:
        """What `prices` (..., ages) take of the budget that binds them first."""
        return np.maximum(
            prices.sum(axis=-1) / self._most_lost, prices[..., 0] / self._most_waiting
        )

    def candidates(self, shares: Array) -> Array:
        """Prices (k, ages) of each shape, at each of these `shares`."""
        ages = np.arange(len(self._holding))
        fading = (np.sqrt(ages + 1) - np.sqrt(ages)) * (1 - ages / len(ages)) ** _FADINGS[:, None]
        shapes = np.vstack([np.ones(len(ages)), fading])
        return np.kron(shares[:, None], shapes / self.share(shapes)[:, None])


@per_system
def bound(system: System) -> Bound:
    """For a system with no feature beyond `HANDLES`."""
    bom, components = distinct_rows(system)
    leads = np.array([system.lead_times[members].max() for members in components])
    # A shorter lead time is a relaxation, since an order can be held back.
    windows = np.minimum(system.lead_times, effort.loss_ages(leads))
    limits = system.shortage_costs
    most = np.array([cost_per_unit(bom * kind, limits) for kind in (system.loses, ~system.loses)])
    rows: dict[int, _Row] = {}
    for r in np.flatnonzero(most.min(axis=0) > 0).tolist():
        with suppress(TooLarge):  # a row that is left out adds 0, which is still a bound
            rows[r] = _Row(Program.of(system, components[r], windows), *most[:, r])
    uses = bom[list(rows)] / np.where(limits > 0, limits, 1)
    prices = _search(list(rows.values()), uses, system.loses) if rows else []
    values = (
        row.least_costs(own[None], _FINAL_CELLS)[0]
        for row, own in zip(rows.values(), prices, strict=True)
    )
    return Bound(float(sum(values)), 0.0, "split by rows, with losses priced by age")


def _search(rows: list[_Row], uses: Array, loses: Array) -> list[Array]:
    """Each row's prices. A price of 1 in a row `uses` (rows, products) so much of each budget."""

    def best_among(candidates: list[Array]) -> list[Array]:
        values = []
        for done, (row, own) in enumerate(zip(rows, candidates, strict=True)):
            progress.report("lost sales by age", done / len(rows))
            values.append(row.least_costs(own, _SEARCH_CELLS))
        return _best_mixtures(candidates, values, np.vstack([uses * loses, uses * ~loses]))

    prices = best_among([row.candidates(_FIRST_SHARES) for row in rows])
    for zoom in _ZOOMS:
        near = []
        for row, own in zip(rows, prices, strict=True):
            shares = max(row.share(own), _FIRST_SHARES[0]) * zoom**_POWERS
            near.append(np.vstack([own, row.candidates(np.minimum(shares, 1))]))
        prices = best_among(near)
    return prices


def _best_mixtures(candidates: list[Array], values: list[Array], uses: Array) -> list[Array]:
    """For each row, a mixture of its `candidates` and 0, which is worth that mixture of `values`.

    The LP's variables are the mixtures' weights, and then the rows' *charges*: all Σ_k p_rk, and
    all p_r0. `uses` (charges, products) turns those into shares of the budgets.
    """
    count, gains = len(candidates), np.concatenate(values)
    weights_of = sparse.block_diag([np.ones((1, len(own))) for own in values], "csr")
    amounts = np.vstack([np.column_stack([own.sum(axis=1), own[:, 0]]) for own in candidates])
    charges_of = sparse.vstack([weights_of.multiply(each) for each in amounts.T], "csr")
    # Each charge counts in units of the most that it can be, whatever the currency is.
    units = uses.max(axis=1)
    scaled_uses = sparse.csr_array(uses / np.where(units > 0, units, 1)[:, None]).T
    solved = linprog(
        np.append(-gains / (gains.max() or 1), np.zeros(2 * count)),
        A_ub=sparse.block_diag([weights_of, scaled_uses]),
        b_ub=np.ones(count + uses.shape[1]),
        A_eq=sparse.hstack([charges_of.multiply(units[:, None]), -sparse.identity(2 * count)]),
        b_eq=np.zeros(2 * count),
        method="highs",
    )
    # Any feasible prices give a bound, so if HiGHS fails, all candidates are mixed and scaled back.
    weights = np.maximum(solved.x[: len(gains)], 0) if solved.success else np.ones(len(gains))
    # This makes the prices feasible, whatever the LP's tolerances were.
    weights /= max(1.0, float((charges_of @ weights @ uses).max()))
    by_row = np.split(weights, np.cumsum([len(own) for own in values])[:-1])
    return [own @ prices for own, prices in zip(by_row, candidates, strict=True)]


def in_cells(law: Pmf, cells: int) -> tuple[Pmf, float]:
    """A law on about so many `cells`, and a unit at which it is no more spread out than `law`.

    Let C be the cell of the usage D. The unit u is the least, over all c, of the ratio between
    E[D | C ≥ c] − E[D | C < c] and the same for C. Then u·C lies below D in the convex order, but
    for a shift, as their Lorenz curves show. So a convex program costs no more under u·C.
    """
    offsets = np.flatnonzero(law.probabilities)
    chances, width = law.probabilities[offsets], 1 + len(law.probabilities) // cells
    cell = (offsets + width // 2) // width
    starts = np.flatnonzero(np.diff(cell)) + 1

    def gaps(values: Array) -> Array:
        below = np.cumsum(chances * values) / np.cumsum(chances)
        above = (np.cumsum((chances * values)[::-1]) / np.cumsum(chances[::-1]))[::-1]
        return above[starts] - below[starts - 1]

    unit = (gaps(offsets) / gaps(cell)).min(initial=width)
    return Pmf(0, np.bincount(cell, chances)), float(unit)

"""A V to start from, by Howard's policy iteration on small tables.

Value iteration looks one cycle further with each iteration, so it needs about n² of them to settle
when a lot lasts n cycles. Policy iteration looks to the end at once. It takes the decisions that
are best against V, and the chances P that they lead from each position to each other in a cycle.
If a cycle raises V by r, then keeping those decisions for ever raises it by

    r + α·P·r + α²·P²·r + ... = (I − α·P)⁻¹·r,

which is one sparse linear solve. Nothing here needs a proof, since Odoni's bound holds for any V.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ato_gym.bounds.itemwise.table import Table
from ato_gym.model.demand.usage import Pmf
from ato_gym.runtime import effort
from ato_gym.validation import Array

# α. Below 1, the equations have a solution even if a policy keeps some positions apart for ever.
_DISCOUNT = 1 - 1e-9
# It ends once the rises differ by no more than this share of a cycle's cost.
_PRECISION = 1e-7
# Smaller chances are dropped, which keeps P sparse over many stages.
_NEGLIGIBLE = 1e-16


def starting_values(tables: list[Table], stage_cost: float) -> Array:
    """V of the first stage, for the last of these ever finer `tables`.

    Each of the others is solved from the V of the one before. A reorder point may move only a
    little with each policy, and on a coarse table that is quick. `stage_cost` is a guess at the
    least mean cost of a stage.
    """
    first = tables[0]
    # If usage flowed evenly, W would rise by (G − the mean cost) / E D with each knot.
    mean_usage = np.mean([usage.values @ usage.probabilities for usage in first.usages])
    staying = np.cumsum(np.mean(first.costs, axis=0) - stage_cost) / mean_usage
    values = np.minimum(staying, first.ordering(staying))
    for table, finer in pairwise(tables):
        values = np.interp(finer.positions, table.positions, _solved(table, values, stage_cost))
    return values


def _solved(table: Table, values: Array, stage_cost: float) -> Array:
    """V of the first stage, after policy iteration from `values`."""
    knots, moves = np.arange(table.size), [_moves(table, usage) for usage in table.usages]
    for _ in range(effort.POLICY_ITERATIONS):
        updated, cycle = values, sparse.csr_array(sparse.identity(table.size))
        for cost, move in zip(table.costs[::-1], moves[::-1], strict=True):
            staying = cost + move @ updated
            updated = np.minimum(staying, table.ordering(staying))
            after = np.where(updated < staying, _best_targets(table, staying), knots)
            cycle = move[after] @ cycle
            cycle.data[cycle.data < _NEGLIGIBLE] = 0
            cycle.eliminate_zeros()
        rises = updated - values
        if np.ptp(rises) <= _PRECISION * stage_cost * len(moves):
            break
        # Usage only leads to lower knots, so in their natural order the factors stay sparse.
        equations = sparse.csc_array(sparse.identity(table.size) - _DISCOUNT * cycle)
        factors = splu(equations, "NATURAL", diag_pivot_thresh=0)
        values = values + factors.solve(rises - np.median(rises))  # a constant only costs digits
        values -= values.min()
    return values


def _best_targets(table: Table, staying: Array) -> Array:
    """The knot that the best order reaches from each: the least W has the least rank."""
    by_rank = np.argsort(staying, kind="stable")
    return by_rank[table.best_after_ordering(np.argsort(by_rank))]


def _moves(table: Table, usage: Pmf) -> sparse.csr_array:
    """The chances that the usage leads from each knot to each other."""
    knots = np.arange(table.size)[:, None]
    entries = np.broadcast_arrays(usage.probabilities, knots, table.within(knots - usage.values))
    chances, rows, columns = (each.ravel() for each in entries)
    return sparse.csr_array((chances, (rows, columns)), shape=(table.size, table.size))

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

from ato_gym.bounds.itemwise.item import Move
from ato_gym.bounds.itemwise.table import Table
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
    mean_usage = np.mean([_mean_usage(first, moves) for moves in first.moves])
    staying = np.cumsum(np.mean(first.costs, axis=0) - stage_cost, axis=1) / mean_usage
    values = np.minimum(staying, first.ordering(staying))
    for table, finer in pairwise(tables):
        solved = _solved(table, values, stage_cost)
        values = np.array([np.interp(finer.positions, table.positions, row) for row in solved])
    return values


def _mean_usage(table: Table, moves: list[Move]) -> float:
    return sum(
        table.regime_shares[r] * (usage.values @ usage.probabilities) for r, _, usage in moves
    )


def _solved(table: Table, values: Array, stage_cost: float) -> Array:
    """V of the first stage, after policy iteration from `values`.

    A *state* is a knot and a regime. They are numbered knot by knot, as in Fortran's order.
    """
    states = np.arange(values.size).reshape(table.shape, order="F")
    moves, identity = [_chances(table, each) for each in table.moves], sparse.identity(values.size)
    for _ in range(effort.POLICY_ITERATIONS):
        updated, cycle = values, sparse.csr_array(identity)
        for cost, move in zip(table.costs[::-1], moves[::-1], strict=True):
            staying = cost + (move @ updated.ravel("F"))[states]
            updated = np.minimum(staying, table.ordering(staying))
            targets = [
                own[_best_targets(table, row)] for own, row in zip(states, staying, strict=True)
            ]
            cycle = move[np.where(updated < staying, targets, states).ravel("F")] @ cycle
            cycle.data[cycle.data < _NEGLIGIBLE] = 0
            cycle.eliminate_zeros()
        rises = (updated - values).ravel("F")
        if np.ptp(rises) <= _PRECISION * stage_cost * len(moves):
            break
        # Usage only leads to lower knots, so in their natural order the factors stay sparse.
        equations = sparse.csc_array(identity - _DISCOUNT * cycle)
        factors = splu(equations, "NATURAL", diag_pivot_thresh=0)
        # A constant only costs digits.
        values = values + factors.solve(rises - np.median(rises))[states]
        values -= values.min()
    return values


def _best_targets(table: Table, staying: Array) -> Array:
    """The knot that the best order reaches from each: the least W has the least rank."""
    by_rank = np.argsort(staying, kind="stable")
    return by_rank[table.best_after_ordering(np.argsort(by_rank))]


def _chances(table: Table, moves: list[Move]) -> sparse.csr_array:
    """The chances that a stage's `moves` lead from each state to each other."""
    knots, regimes = np.arange(table.size)[:, None], table.shape[0]
    entries = [
        np.broadcast_arrays(
            usage.probabilities,
            knots * regimes + regime,
            table.within(knots - usage.values) * regimes + next_regime,
        )
        for regime, next_regime, usage in moves
    ]
    chances, rows, columns = (np.hstack(each).ravel() for each in zip(*entries, strict=True))
    return sparse.csr_array((chances, (rows, columns)), shape=(table.size * regimes,) * 2)

"""The multistage program by backward induction over whole-number balances.

Stages k = 1, ..., K have the lead times L₁ < ... < L_K, and are decided in the order K, ..., 1.
The state s holds each row's *projected balance*: what its balance at the final instant would be if
no more demand came. A row joins the state at its longest lead time. With D_k the rows' usage
between L_k and L_{k−1} before that instant, and X_g the usage of kit g over its whole lead time,

    W₀(s)  = φ(s)
    W_k(s) = min over q of  E W_{k−1}(q + D_k) − Σ_g h_g·(q_g + E X_g),

where g runs over the kits of stage k, and q equals s but in their rows. There q ≥ s, since a row is
as short as its shortest kit, and ordering past the others only leaves parts over. The bound is W_K.

A computer can search only a range of q, and on a lattice a minimum inside a range need not be the
global one. So both ends of the range are proven:

- Below, by `Program.highest_level`.
- Above, by letting each decision *escape*. Any q_g past the top of its range costs at least a sum
  that needs no induction (`_escape_costs`), and W_k is the lesser of that and the best in range.

The result is thus a lower bound for any range. The range is widened until the escapes lower it by
less than `_EXACT` of its value.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ato_gym.bounds.digits import ROUNDING
from ato_gym.bounds.enumeration import outcomes
from ato_gym.bounds.program import Program
from ato_gym.lp.backlog import BacklogLP
from ato_gym.validation import Array, TooLarge

MAX_ROWS = 5
# States over all stages. This many take some seconds and about a gigabyte.
_MAX_STATES = 30_000_000
# The relative loss to escapes below which the value counts as the program's exact minimum.
_EXACT = 1e-7
# A first range covers this many standard deviations of what longer-lead partners may fall short by.
_FIRST_REACH = 5.0
# Each round widens every range as far as that round's costs call for, so few are needed.
_MAX_ROUNDS = 10
# The factor between the mean shortages that are tried as a new top.
_GROWTH = 1.15
# A convolution by FFT leaves noise of about this size in probabilities.
_FFT_NOISE = 1e-15
# Every value of a law widens a grid on all its sides, so this much more of the tails is cut.
_WIDER_TAIL = 10
# LPs per call, which limits the memory for their right-hand sides.
_BATCH = 2**19


class _Grid(NamedTuple):
    """A box of balances: along axis a, row `rows[a]` runs from `low[a]` over `shape[a]` values."""

    rows: Array
    low: Array
    shape: tuple[int, ...]

    def axis(self, row: int) -> int:
        return int(np.searchsorted(self.rows, row))

    def balances(self, axis: int) -> Array:
        return self.low[axis] + np.arange(self.shape[axis])

    def top(self, row: int) -> int:
        return int(self.balances(self.axis(row))[-1])


class _Stage(NamedTuple):
    """The `kits` with one `lead` time, the grids of s and of q, and the law of D_k."""

    lead: float
    kits: Array
    before: _Grid
    after: _Grid
    law: Array


class _Step(NamedTuple):
    """By state s: the best q in range as a flat index, its cost, and W(s), which may be less."""

    choice: Array
    in_range: Array
    value: Array


class Induction:
    """The solved program of a small system."""

    method = "exact by backward induction, over whole levels"
    error = 0.0

    def __init__(self, program: Program) -> None:
        if len(program.rows) > MAX_ROWS:
            raise TooLarge("too many distinct components for backward induction")
        self.program = program
        tops = _first_tops(program)
        for _ in range(_MAX_ROUNDS):
            self._stages, final = _lay_out(program, tops)
            steps, rounding = _backward(program, self._stages, final)
            self.value = max(float(steps[-1].value) - rounding, 0.0)
            self._choices = [step.choice for step in steps]
            chances = _chances_of_states(self._stages, self._choices)
            # The policy that stays in range costs exactly this much more than W_K.
            loss = sum(
                float((chance * (step.in_range - step.value)).sum())
                for chance, step in zip(chances, steps, strict=True)
            )
            tolerance = _EXACT * self.value + rounding
            if loss <= tolerance:
                return
            for stage, step, chance in zip(self._stages, steps, chances, strict=True):
                for kit in _kits_that_may_escape(program, stage):
                    share = tolerance / (2 * len(tops))
                    tops[kit] = _sufficient_top(program, stage, kit, step, chance, share)
        raise TooLarge("the range of backward induction could not be proven")

    def decide(self, stage: int, balances: Array) -> Array:
        """As `Solution.decide`. A state outside the grid is decided as the nearest one inside."""
        before, after = self._stages[stage].before, self._stages[stage].after
        state = np.clip(balances[:, before.rows] - before.low, 0, np.array(before.shape) - 1)
        choice = np.broadcast_to(self._choices[stage][tuple(state.astype(int).T)], len(balances))
        best = np.array(balances, float)
        best[:, after.rows] = np.column_stack(np.unravel_index(choice, after.shape)) + after.low
        return np.maximum(best, balances)


def _first_tops(program: Program) -> Array:
    """A guess at each kit's highest projected balance. It affects the time, not the result."""
    sd, leads = program.sd[program.row], program.leads
    held_back = _FIRST_REACH * sd * np.sqrt(leads.max() - leads)
    spare = held_back + program.window_sd + program.rows.max()
    return (spare - program.window_usage).astype(int) + 2


def _lay_out(program: Program, tops: Array) -> tuple[list[_Stage], _Grid]:
    """The stages, shortest lead time first, and the grid of the final balances."""
    size, tail = len(program.rows), program.tail * _WIDER_TAIL
    low, high, joined = np.zeros(size, int), np.zeros(size, int), np.zeros(size, bool)

    def grid() -> _Grid:
        return _Grid(np.flatnonzero(joined), low[joined], tuple((high - low + 1)[joined]))

    stages, states = [], 0.0
    for lead, span in program.stages[::-1]:
        kits, before = np.flatnonzero(program.leads == lead), grid()
        for kit, row in zip(kits, program.row[kits], strict=True):
            if not joined[row]:
                low[row] = high[row] = -program.highest_level(kit)
            high[row], joined[row] = max(high[row], tops[kit]), True
        after = grid()
        least, most = np.array([program.usages[row].support(span, tail) for row in after.rows]).T
        states += np.prod(np.array(after.shape, float) + most - least)
        if states > _MAX_STATES:
            raise TooLarge("too many states for backward induction")
        usage, chances = outcomes(program.baskets, [(program.rows[after.rows], span)], tail)
        inside = ((usage >= least) & (usage <= most)).all(axis=1)
        usage, chances = usage[inside], chances[inside]
        least, most = usage.min(axis=0), usage.max(axis=0)
        law = np.zeros(most - least + 1)
        law[tuple((usage - least).T)] = chances / chances.sum()
        stages.append(_Stage(lead, kits, before, after, law))
        low[after.rows] += least
        high[after.rows] += most
    return stages[::-1], grid()


def _backward(program: Program, stages: list[_Stage], final: _Grid) -> tuple[list[_Step], float]:
    """The Bellman equation from W₀ to W_K, and the most that rounding may have added to W_K."""
    value = _on_grid(program.lp, [final.balances(axis) for axis in range(len(final.rows))])
    steps, rounding = [], 0.0
    for stage in stages:
        rounding += ROUNDING * float(np.abs(value).max())
        value, choice = _best_in_range(program, stage, _expectation(value, stage))
        in_range = value
        for kit in _kits_that_may_escape(program, stage):
            top = stage.after.top(program.row[kit])
            value = np.minimum(value, _escape_costs(program, stage, kit, top))
        steps.append(_Step(choice, in_range, value))
    return steps, rounding


def _expectation(value: Array, stage: _Stage) -> Array:
    """E W(q + D) for every q. It is a cross-correlation of W with the law of D."""
    size = [fft.next_fast_len(int(side), True) for side in value.shape]
    spectrum = fft.rfftn(value, size) * np.conj(fft.rfftn(stage.law, size))
    return fft.irfftn(spectrum, size)[tuple(slice(side) for side in stage.after.shape)]


def _best_in_range(program: Program, stage: _Stage, expected: Array) -> tuple[Array, Array]:
    """Minimise over one kit's axis after another. Gives the cost and the best q, by state."""
    before, after = stage.before, stage.after
    value, choice = expected, np.arange(expected.size, dtype=np.int32).reshape(after.shape)
    # From the last axis to the first, so that removing an axis leaves the others' numbers alone.
    for kit in stage.kits[::-1]:
        row = program.row[kit]
        axis = after.axis(row)
        saved = program.holding[kit] * (after.balances(axis) + program.mean[row] * stage.lead)
        value = value - saved.reshape(-1, *[1] * (value.ndim - 1 - axis))
        if row in before.rows:
            states = np.arange(before.shape[before.axis(row)])
            best = _least_from_here_on(value, axis).take(states, axis)
        else:
            best = value.argmin(axis, keepdims=True)
        value, choice = (np.take_along_axis(table, best, axis) for table in (value, choice))
        if row not in before.rows:
            value, choice = value.squeeze(axis), choice.squeeze(axis)
    return value, choice


def _least_from_here_on(value: Array, axis: int) -> Array:
    """For each place, the first index at or after it along `axis` where `value` is least."""
    flipped = np.flip(value, axis)
    places = np.arange(value.shape[axis]).reshape(-1, *[1] * (value.ndim - 1 - axis))
    records = np.where(flipped <= np.minimum.accumulate(flipped, axis), places, 0)
    return np.flip(value.shape[axis] - 1 - np.maximum.accumulate(records, axis), axis)


def _kits_that_may_escape(program: Program, stage: _Stage) -> Array:
    """A kit that is free to hold saves nothing by a higher balance, so it needs no escape."""
    return stage.kits[program.holding[stage.kits] > 0]


def _escape_costs(program: Program, stage: _Stage, kit: int, top: int) -> Array:
    """By state s, the least that W_k(s) can be if `kit` takes a balance above `top`.

    W_k is the mean of c·B − Σ h_g·Q_g over the kits g of this and later stages. As Q_g ≤ A_g·B, it
    is at least c′·E B, where c′ = b + Σ h_g·A_g over the earlier stages' kits alone. And A·E B
    covers each row's projected balance plus its mean usage to come. So W_k(s) is at least the
    backlog LP with costs c′ at those mean balances.
    """
    earlier = program.leads > stage.lead
    costs = program.backlog + program.holding[earlier] @ program.rows[program.row[earlier]]
    before, row = stage.before, program.row[kit]
    balances = {settled: before.balances(axis) for axis, settled in enumerate(before.rows)}
    balances[row] = np.array([top + 1])
    rows = sorted(balances)
    means = [balances[r] + program.mean[r] * stage.lead for r in rows]
    least = _on_grid(BacklogLP(program.rows[rows], costs, exact=True), means)
    return least if row in before.rows else least.squeeze(rows.index(row))


def _sufficient_top(
    program: Program, stage: _Stage, kit: int, step: _Step, chances: Array, tolerance: float
) -> int:
    """A top so high that escaping past it would save less than `tolerance` on average.

    The range at most doubles, as costs from a range that was far too narrow would ask too much.
    """
    row = program.row[kit]
    top, mean = stage.after.top(row), program.mean[row] * stage.lead
    doubled = top + stage.after.shape[stage.after.axis(row)]
    while top < doubled:
        saving = np.maximum(step.in_range - _escape_costs(program, stage, kit, top), 0)
        if (chances * saving).sum() <= tolerance:
            break
        top += 1 + int((_GROWTH - 1) * max(top + mean, 0))
    return top


def _on_grid(lp: BacklogLP, axes: Sequence[Array]) -> Array:
    """φ for every combination of the rows' balances. It depends on their positive parts alone."""
    distinct = [np.unique(np.maximum(balances, 0), return_inverse=True) for balances in axes]
    costs = np.empty([len(needs) for needs, _ in distinct])
    flat = costs.reshape(-1)
    for first in range(0, costs.size, _BATCH):
        places = np.unravel_index(np.arange(first, min(first + _BATCH, costs.size)), costs.shape)
        columns = [needs[at] for (needs, _), at in zip(distinct, places, strict=True)]
        flat[first : first + _BATCH] = lp.values(np.column_stack(columns))
    return costs[np.ix_(*(place for _, place in distinct))]


def _chances_of_states(stages: list[_Stage], choices: list[Array]) -> list[Array]:
    """The law of s at each stage, when every decision is the best in range."""
    laws: list[Array] = [np.ones(())]
    for stage, choice in zip(stages[:0:-1], choices[:0:-1], strict=True):
        shape = stage.after.shape
        decided = np.bincount(choice.ravel(), laws[-1].ravel(), int(np.prod(shape))).reshape(shape)
        size = np.array(shape) + stage.law.shape - 1
        law = fft.irfftn(fft.rfftn(decided, size) * fft.rfftn(stage.law, size), size)
        laws.append(np.where(law > _FFT_NOISE, law, 0))
    return laws[::-1]

"""The multistage program by backward induction over whole-number balances.

The state is each row's projected balance: that of its shortest kit so far. A row joins the state
at its longest lead time. Only the upper edge of a decision's range is a guess, and it is moved out
until the optimal policy no longer reaches it.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ato_gym.bounds.enumeration import outcomes
from ato_gym.bounds.program import Program
from ato_gym.usage import TooLarge
from ato_gym.validation import Array

_MAX_CELLS = 30_000_000


class _Stage(NamedTuple):
    """The rows in the state before and after a decision, their ranges, and the usage to follow."""

    kits: Array
    before: Array
    before_low: Array
    before_shape: tuple[int, ...]
    after: Array
    low: Array
    shape: tuple[int, ...]
    law: Array


class Induction:
    """The solved program of a small system."""

    method = "exact by backward induction, over whole levels"
    error = 0.0

    def __init__(self, program: Program) -> None:
        if len(program.rows) > 5:
            raise TooLarge("too many distinct components for backward induction")
        self.program = program
        margin = 1.0
        while True:
            self._stages, low, shape = self._lay_out(margin)
            self.value, self._choices = self._backward(low, shape)
            if self._chance_at_edge() < 1e-6:
                return
            margin *= 1.7

    def decide(self, stage: int, balances: Array) -> Array:
        """The best balances (k, rows) to order up to, given those that are already settled."""
        own = self._stages[stage]
        at = np.clip(balances[:, own.before] - own.before_low, 0, np.array(own.before_shape) - 1)
        choice = np.broadcast_to(self._choices[stage][tuple(at.astype(int).T)], len(balances))
        best = np.array(balances, float)
        best[:, own.after] = np.column_stack(np.unravel_index(choice, own.shape)) + own.low
        return np.maximum(best, balances)

    def _lay_out(self, margin: float) -> tuple[list[_Stage], Array, tuple[int, ...]]:
        """The stages, shortest lead time first, and the range of the final balances."""
        program, stages, cells = self.program, [], 0.0
        size, tail = len(program.rows), program.tail * 10
        low, high, known = np.zeros(size, int), np.zeros(size, int), np.zeros(size, bool)
        for lead, span in program.stages[::-1]:
            kits, before = np.flatnonzero(program.leads == lead), np.flatnonzero(known)
            before_low, before_shape = low[before], tuple((high - low + 1)[before])
            for kit, r in zip(kits, program.row[kits], strict=True):
                wait = program.sd[r] * np.sqrt(program.leads.max() - lead)
                spare = margin * (4 * wait + program.sd[r] * np.sqrt(lead) + program.rows.max())
                top = int(spare - program.mean[r] * lead) + 2
                high[r] = max(high[r], top) if known[r] else top
                low[r] = low[r] if known[r] else -program.highest_level(kit)
                known[r] = True
            after = np.flatnonzero(known)
            least, most = np.array([program.usages[r].support(span, tail) for r in after]).T
            cells += np.prod((high - low + 1.0)[after] + most - least)
            if cells > _MAX_CELLS:
                raise TooLarge("too many states for backward induction")
            values, chances = outcomes(program.baskets, [(program.rows[after], span)], tail)
            inside = ((values >= least) & (values <= most)).all(axis=1)
            values, chances = values[inside], chances[inside]
            least, most = values.min(axis=0), values.max(axis=0)
            law = np.zeros(most - least + 1)
            law[tuple((values - least).T)] = chances / chances.sum()
            shape = tuple((high - low + 1)[after])
            stages.append(
                _Stage(kits, before, before_low, before_shape, after, low[after], shape, law)
            )
            low[after] += least
            high[after] += most
        return stages[::-1], low, tuple(high - low + 1)

    def _backward(self, low: Array, shape: tuple[int, ...]) -> tuple[float, list[Array]]:
        program, choices = self.program, []
        value = self._shortage_costs(low, shape)
        for stage in self._stages:
            size = [fft.next_fast_len(int(side), True) for side in value.shape]
            waves = fft.rfftn(value, size) * np.conj(fft.rfftn(stage.law, size))
            value = fft.irfftn(waves, size)[tuple(slice(side) for side in stage.shape)]
            choice = np.arange(value.size, dtype=np.int32).reshape(stage.shape)
            for kit in stage.kits[::-1]:
                r = program.row[kit]
                axis = int(np.searchsorted(stage.after, r))
                balance = stage.low[axis] + np.arange(stage.shape[axis])
                saved = program.holding[kit] * (balance + program.mean[r] * program.leads[kit])
                value = value - saved.reshape(-1, *[1] * (value.ndim - 1 - axis))
                if r in stage.before:
                    side = stage.before_shape[np.searchsorted(stage.before, r)]
                    best = _least_from_here_on(value, axis).take(np.arange(side), axis)
                    value, choice = (np.take_along_axis(a, best, axis) for a in (value, choice))
                else:
                    best = value.argmin(axis, keepdims=True)
                    value, choice = (
                        np.take_along_axis(a, best, axis).squeeze(axis) for a in (value, choice)
                    )
            choices.append(choice)
        return max(float(value), 0.0), choices

    def _shortage_costs(self, low: Array, shape: tuple[int, ...]) -> Array:
        """φ on the final grid. It depends only on the balances' positive parts."""
        sides = [np.maximum(a + np.arange(side), 0) for a, side in zip(low, shape, strict=True)]
        axes = [np.unique(side).astype(float) for side in sides]
        costs = np.empty([len(axis) for axis in axes])
        flat = costs.reshape(-1)
        for first in range(0, costs.size, 2**19):
            at = np.unravel_index(np.arange(first, min(first + 2**19, costs.size)), costs.shape)
            needs = np.column_stack([axis[k] for axis, k in zip(axes, at, strict=True)])
            flat[first : first + len(needs)] = self.program.lp.values(needs)
        return costs[np.ix_(*(side - side[0] for side in sides))]

    def _chance_at_edge(self) -> float:
        """How often the optimal policy chooses the top of a range."""
        chances: Array = np.ones(1)
        edge = 0.0
        for stage, choice in zip(self._stages[::-1], self._choices[::-1], strict=True):
            cells = int(np.prod(stage.shape))
            chances = np.bincount(choice.ravel(), chances.ravel(), cells).reshape(stage.shape)
            for kit in stage.kits:
                if self.program.holding[kit] > 0:
                    axis = int(np.searchsorted(stage.after, self.program.row[kit]))
                    edge += chances.take(-1, axis).sum()
            if stage is not self._stages[0]:
                size = np.array(stage.shape) + stage.law.shape - 1
                chances = fft.irfftn(fft.rfftn(chances, size) * fft.rfftn(stage.law, size), size)
        return edge


def _least_from_here_on(value: Array, axis: int) -> Array:
    """For each place, the first index at or after it along `axis` where `value` is least."""
    flipped = np.flip(value, axis)
    places = np.arange(value.shape[axis]).reshape(-1, *[1] * (value.ndim - 1 - axis))
    records = np.where(flipped <= np.minimum.accumulate(flipped, axis), places, 0)
    return np.flip(value.shape[axis] - 1 - np.maximum.accumulate(records, axis), axis)

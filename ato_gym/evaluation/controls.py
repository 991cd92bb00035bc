"""Control variates: what a run's customers did to it by luck, with a mean of exactly 0.

A component's balance is Q(t + L) = X − Y(t), where Y is its position after ordering and X its usage
over the next L periods. No policy knows X when it chooses Y. So whatever the policy,

    Q(t + L) − (E X − Y(t))    and    Q(t + L)⁺ − G(Y(t)),    with G(y) = E(X − y)⁺,

have the mean 0. The first is the luck in usage. With the second it makes up the luck in the
component's own newsvendor cost. Summed over the components with suitable weights, they explain most
of the noise in a run's cost, which `apply_control_variates` then takes out.
"""

from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ato_gym.bounds.enumeration import RARER
from ato_gym.bounds.program import Program
from ato_gym.evaluation.run import Run
from ato_gym.model.features import TERMS_DEMAND_AND_LOSSES
from ato_gym.model.system import System
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.runtime.compiling.conversion import as_float
from ato_gym.runtime.derived import per_system
from ato_gym.simulation import Simulator
from ato_gym.validation import Array, TooLarge

# The features under which the controls are known to have the mean 0.
_HANDLES = TERMS_DEMAND_AND_LOSSES
# Fewer copies cannot fit the coefficients.
_LEAST_COPIES = 32
# So many kits are watched, those with most at stake, while their tables have so many entries.
_MOST_KITS, _MOST_ENTRIES = 256, 2_000_000
# Coefficients are fitted on all but one of these many folds of copies, and applied to that one.
_FOLDS = 8
# Only this share of the luck is taken out. A fit that seems perfect may miss what the run never
# met, so a half-width is never less than a hundredth of the plain one.
_TRUST = 0.99
# A control whose mean lies this many standard errors from 0 depends on events that the run has not
# met, and a correction by it would be an extrapolation.
_FARTHEST = 5
# Controls that differ by less than this share of their variance count as one.
_COLLINEAR = 1e-9


class _Newsvendors(NamedTuple):
    """The watched kits, each by one of its `components`, and in that one's units.

    Kit j's loss function is G(`lowest[j]` + i) = `losses[starts[j] + i]`. It falls with slope 1
    below its table, and is 0 above. `dearest` is the most that a unit short can add to the cost.
    """

    components: Array
    leads: Array
    means: Array
    holding: Array
    dearest: Array
    lowest: Array
    starts: Array
    losses: Array


def _plain_components(system: System) -> Array:
    """Those whose balance is X − Y for a steady X: with no phases, no delay and no lost sale."""
    used = system.components_in_use
    if system.features_beyond(_HANDLES):
        return used[:0]
    is_plain = (system.longest_delays == 0) & ~system.in_lost_products
    return used[is_plain[used] & (system.demand.phases == 1)]


@per_system
def _newsvendors(system: System) -> _Newsvendors:
    program = Program.of(system, _plain_components(system))
    dearest = program.dearest[program.row]
    stakes = np.sqrt(program.holding * dearest) * program.window_sd
    kits, lowest, room = [], [], _MOST_ENTRIES
    tables: list[Array] = [np.zeros(0)]
    member = program.first_members
    for kit in np.argsort(-stakes, kind="stable")[:_MOST_KITS]:
        usage, scale = program.usages[program.row[kit]], int(program.scale[member[kit]])
        low, high = usage.support(program.leads[kit], program.tail * RARER)
        if scale * (high - low + 1) > room:
            continue
        with suppress(TooLarge):
            law = usage.pmf(program.leads[kit], program.tail * RARER, noise=program.tail)
            # G(y) is the sum of P(X > x) over x ≥ y.
            exceeds = np.append(np.cumsum(law.probabilities[:0:-1])[::-1].repeat(scale), 0)
            tables.append(np.cumsum(exceeds[::-1])[::-1])
            kits.append(kit)
            lowest.append(scale * law.first)
            room -= len(exceeds)
    components, scales = program.components[member[kits]], program.scale[member[kits]]
    return _Newsvendors(
        components=components,
        leads=program.leads[kits],
        means=system.lead_time_usage[components],
        holding=program.holding[kits] / scales,
        dearest=dearest[kits] / scales,
        lowest=np.array(lowest, np.int64),
        starts=np.cumsum([len(table) for table in tables]),
        losses=np.concatenate(tables),
    )


class Controls:
    """Integrates both sides over a run: Q over the counted time, and Y a lead time earlier.

    There are none unless the first counted balance comes from a position that the run has seen.
    """

    def __init__(self, simulator: Simulator, run: Run, *, wanted: bool) -> None:
        system, self._simulator, self._run = simulator.system, simulator, run
        longest = system.lead_times[_plain_components(system)].max(initial=0)
        self._in_use = wanted and run.copies >= _LEAST_COPIES and run.warmup >= longest > 0
        if self._in_use:
            self._kits = _newsvendors(system)
            self._kit_arrays = tuple(self._kits)
            self._counted = float(run.warmup), float(run.warmup + run.periods)
            self._opens = run.warmup - longest
            self._first_positions: Array | None = None
            # By kit: Q and Y during a step.
            self._watched = np.empty((2, len(self._kits.leads), simulator.copies), np.int64)
            self._sums = np.zeros((len(self._kits.leads) + 1, simulator.copies))

    def note_before_step(self) -> None:
        """The step will overwrite the balance, and take the next demand off the position."""
        if self._in_use:
            simulator = self._simulator
            _watch(self._kits.components, simulator.balance, simulator.position, self._watched)

    def add_step(self, start: Array, end: Array, furthest: float) -> None:
        """`start` and `end` are by copy, or one for all. `furthest` is the run's latest end."""
        if not self._in_use or furthest <= self._opens:
            return
        ordered, arrays = self._simulator.ordered, (self._kit_arrays, self._sums)
        if self._first_positions is None:
            self._first_positions = self._watched[1] + ordered[self._kits.components]
        _integrate((start, end), self._counted, self._watched, ordered, *arrays)

    def join(self, other: "Controls") -> None:
        """Once both have ended: put the `other` copies after these."""
        for name in ("_sums", "_first_positions") if self._in_use else ():
            vars(self)[name] = np.hstack([vars(self)[name], vars(other)[name]])

    def means(self) -> Array:
        """The integrals per period, as (controls, copies)."""
        if not self._in_use or self._first_positions is None:
            return np.zeros((0, self._run.copies))
        weights = self._shortage_weights(self._first_positions)
        shortages = np.einsum("cj,jk->ck", weights, self._sums[:-1])
        return np.vstack([self._sums[-1], shortages]) / self._run.periods

    def _shortage_weights(self, position: Array) -> Array:
        """Three guesses at what a unit short costs: the least, the most, and h / P(X > Y), which it
        is at a well-set level. They rest on positions from before any counted window opens."""
        kits = self._kits
        last = np.diff(kits.starts)[:, None] - 1
        at = np.clip(position - kits.lowest[:, None], -1, last)
        losses = (kits.losses[kits.starts[:-1, None] + np.clip(y, 0, last)] for y in (at, at + 1))
        chance = np.where(at < 0, 1, np.subtract(*losses)).mean(axis=1)
        balanced = np.divide(kits.holding, chance, out=kits.dearest.copy(), where=chance > 0)
        return np.stack([kits.holding, kits.dearest, np.minimum(balanced, kits.dearest)])


@lean_kernel
def _watch(components: Array, balance: Array, position: Array, watched: Array) -> None:
    for j in range(len(components)):
        q, y = balance[components[j]], position[components[j]]
        kept_q, kept_y = watched[0, j], watched[1, j]
        for k in range(len(q)):
            kept_q[k], kept_y[k] = q[k], y[k]


@inline_kernel
def _loss(table: Array, lowest: int, y: int) -> float:
    """G(y). An unsigned index skips numba's wraparound."""
    return table[np.uint64(min(max(y - lowest, 0), len(table) - 1))] + max(lowest - y, 0)


@inline_kernel
def _between(start: float, end: float, first: float, last: float) -> float:
    """How much of a step lies between `first` and `last`."""
    return max(min(end, last) - max(start, first), 0.0)


@lean_kernel
def _integrate(
    step: tuple[Array, Array],
    counted: tuple[float, float],
    watched: Array,
    ordered: Array,
    kits: tuple[Array, ...],
    sums: Array,
) -> None:
    """Add one step to `sums`: each kit's Q⁺ − G(Y), and in the last row Σ h·(Q − (E X − Y))."""
    components, leads, means, holding, _, lowest, starts, losses = kits
    (start, end), (first, last), usage = step, counted, sums[-1]
    for j in range(len(components)):
        q, unordered, order = watched[0, j], watched[1, j], ordered[components[j]]
        shortage, table, price = sums[j], losses[starts[j] : starts[j + 1]], holding[j]
        y, others = unordered[0] + order[0], 0
        for k in range(len(q)):
            others += unordered[k] + order[k] != y
        if len(start) == 1 and not others:  # as under base stocks, in a loop with no look-up
            now = _between(start[0], end[0], first, last)
            ahead = _between(start[0], end[0], first - leads[j], last - leads[j])
            short, used = ahead * _loss(table, lowest[j], y), ahead * (means[j] - y)
            for k in range(len(q)):
                balance = as_float(q[k])
                shortage[k] += now * max(balance, 0.0) - short
                usage[k] += price * (now * balance - used)
            continue
        for k in range(len(q)):
            clock, y = min(k, len(start) - 1), unordered[k] + order[k]
            now = _between(start[clock], end[clock], first, last)
            ahead = _between(start[clock], end[clock], first - leads[j], last - leads[j])
            shortage[k] += now * max(q[k], 0) - ahead * _loss(table, lowest[j], y)
            usage[k] += price * (now * q[k] - ahead * (means[j] - y))


def apply_control_variates(costs: Array, controls: Array, summed: int) -> Array:
    """`costs` (parts, copies), less their regression on `controls` (controls, copies).

    A copy's coefficients are fitted on other copies, so they are independent of its controls, and
    the result has exactly the mean of `costs`. If the total of the first `summed` parts is no
    sharper for it, `costs` come back as they are.
    """
    copies, spread = costs.shape[1], controls.std(axis=1)
    is_met = np.abs(controls.mean(axis=1)) < _FARTHEST * spread / np.sqrt(copies)
    if not is_met.any():
        return costs
    luck, sharper = controls[is_met] / spread[is_met, None], costs.copy()
    # The normal equations, with an intercept, are sums over the folds.
    regressors = np.vstack([np.ones(copies), luck])
    size = len(regressors)
    table = np.vstack([regressors, costs - costs.mean(axis=1, keepdims=True)])
    folds = [slice(*ends) for ends in pairwise(copies * np.arange(_FOLDS + 1) // _FOLDS)]
    moments = np.array([np.einsum("ak,bk->ab", regressors[:, at], table[:, at]) for at in folds])
    others = np.einsum("fg,gab->fab", 1 - np.eye(_FOLDS), moments)
    coefficients = (
        np.linalg.pinv(others[..., :size], _COLLINEAR, hermitian=True) @ others[..., size:]
    )
    for held_out, slopes in zip(folds, coefficients[:, 1:], strict=True):
        sharper[:, held_out] -= _TRUST * np.einsum("ap,ak->pk", slopes, luck[:, held_out])
    is_sharper = sharper[:summed].sum(axis=0).var() < costs[:summed].sum(axis=0).var()
    return sharper if is_sharper and (sharper.mean(axis=1) >= 0).all() else costs

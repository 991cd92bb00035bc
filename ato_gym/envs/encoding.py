"""The default spaces: scaled numbers that a neural network can learn from."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ato_gym.envs import scaling
from ato_gym.envs.fused import read_epoch
from ato_gym.files import SystemLike, as_system
from ato_gym.simulation import Decision, Simulator, State, simulator_for
from ato_gym.simulation.continuous import ticks_of
from ato_gym.simulation.serving import recipe_of
from ato_gym.simulation.simulator import quantities
from ato_gym.system import System
from ato_gym.validation import Array, nearest, refuse

_BUCKETS = 4
_FLOATS = (np.dtype(np.float32), np.dtype(np.float64))


class Encoding:
    """Turns states into observations and actions into decisions, and back, for many copies.

    With `u`, `σ` the mean and standard deviation of a component's usage per period, and `μ`, `s`
    those of a product's demand, an entry is `z / (1 + |z|/10)`. Each divisor is at least 1.

    | entries | `z` |
    |---|---|
    | on hand | `(x − u) / (σ√L)` |
    | backlog | `(x − μ) / s` |
    | position | `(x − (L−1)u) / (σ√L)` |
    | each component's `L − 1` pipeline slots | `(x − u) / σ` |

    An order action of −1 is `floor(max(0, u − 5σ))`, 0 is `u` and +1 is `ceil(u + 5σ)`. An
    allocation action `a ≥ 0` asks to serve the whole backlog, and `a < 0` the share `1 + a`.

    The docstring of `ATO-Continuous-v0` has the spaces for `review="continuous"`.
    """

    def __init__(self, system: SystemLike, review: str = "periodic") -> None:
        self.system, self.review = as_system(system), review
        simulator_for(review).check(self.system)
        self._continuous = review == "continuous"
        self._layout = (_continuous_layout if self._continuous else _periodic_layout)(self.system)
        self._ranges = _order_ranges(self.system, self._continuous)
        self._follow = recipe_of(self.system)[: None if self._continuous else 0]
        self._entries, self._width = (
            len(self._layout) + self._continuous,
            sum(self.system.bom.shape),
        )
        self.observation_space = spaces.Box(-scaling.BOUND, scaling.BOUND, (self._entries,))
        self.action_space = spaces.Box(-1, 1, (self._width,))
        shares = np.arange(_BUCKETS + 1)[:, None] / _BUCKETS
        self._edges = shares * self.system.lead_times
        self._ticks = np.vstack(
            [nearest(shares * ticks_of(self.system)[1]), np.arange(len(self._ranges))]
        )

    def observe(self, state: State) -> Array:
        """The observations (copies, entries) of a state."""
        units = np.hstack([state.on_hand, state.backlog, state.position, state.demand])
        if self._continuous:
            totals = np.stack([state.arriving_within(edge).T for edge in self._edges])
        else:
            totals = np.zeros((state.pipeline.shape[2] + 1, *state.on_hand.T.shape), np.int64)
            for j, lead in enumerate(self.system.lead_times):
                totals[len(totals) + 1 - lead :, j] = np.cumsum(
                    state.pipeline[:, j, : lead - 1], 1
                ).T
        table = np.ascontiguousarray(units.T)
        return self._squash(table, np.ascontiguousarray(totals), len(totals) - 1, state.may_order)

    def state(self, observation: ArrayLike) -> State:
        """The state behind observations: exact for ordinary ones, approximate far out."""
        entries = as_rows("observation", observation, self._entries).astype(float)
        refuse("observation", entries, np.isnan(entries), "it must be a number")
        centre, scale, lag, index = self._layout.T
        inside = np.clip(entries[:, : len(centre)], 1e-6 - scaling.BOUND, scaling.BOUND - 1e-6)
        units = nearest(centre + scale * inside / (1 - np.abs(inside) / scaling.BOUND))
        (n, m), counts = self.system.bom.shape, np.maximum(units, 0)
        known = {"on_hand": counts[:, :n], "backlog": counts[:, n : n + m]}
        if self._continuous:
            buckets = counts[:, lag > 0].reshape(-1, n, _BUCKETS)
            return State._of(
                system=self.system,
                position=units[:, n + m : 2 * n + m],
                demand=counts[:, 2 * n + m : 2 * (n + m)],
                served=np.zeros((len(units), m), np.int64),
                time=np.zeros(len(units)),
                may_order=entries[:, -1] > 0.5,
                _arrivals=partial(_spread_evenly, buckets, self.system.lead_times),
                **known,
            )
        leads, component = self.system.lead_times, index[lag > 0].astype(int)
        pipeline = np.zeros((len(units), n, leads.max()), np.int64)
        pipeline[:, component, leads[component] - 1 - lag[lag > 0].astype(int)] = counts[:, lag > 0]
        return State(self.system, pipeline=pipeline, **known)

    def decision(self, action: ArrayLike, state: State) -> Decision:
        """What actions ask for, in units."""
        n, m = self.system.bom.shape
        actions = as_rows("action", action, self._width, len(state.backlog))
        units = np.zeros((4 * n + 3 * m, len(actions)), np.int64)
        units[n : n + m], units[2 * n + m : 2 * (n + m)] = state.backlog.T, state.demand.T
        self._decode(actions, units)
        return Decision(units[-n:].T, units[-n - m : -n].T)

    def action(self, decision: Decision, state: State) -> Array:
        """The actions (copies, n + m) that come nearest to a decision."""
        (n, m), copies = self.system.bom.shape, len(state.backlog)
        middle, down, up = self._ranges.T
        used = state.demand @ self.system.bom.T * self._continuous
        excess = quantities("order", decision[0], copies, n) - middle - used
        order = excess / np.maximum(np.where(excess < 0, down + used, up), 1e-9)
        serve = quantities("serve", decision[1], copies, m)
        share = np.where(serve >= state.backlog, 1, serve / np.maximum(state.backlog, 1) - 1)
        return np.clip(np.hstack([order, share]), -1, 1).astype(np.float32)

    def _check_fits(self, system: System, review: str) -> None:
        own = self.system
        if review != self.review:
            raise ValueError(f"encoding is for {self.review} review; give one for {review} review")
        if own.bom.shape != system.bom.shape or (own.lead_times != system.lead_times).any():
            raise ValueError(
                f"encoding is for a bom of shape {own.bom.shape} with lead times {own.lead_times}, "
                f"and the system has {system.bom.shape} with {system.lead_times}; they must match"
            )

    def _coding_for(self, copies: int) -> tuple[Array, ...]:
        """The constants of the kernels in `fused`. Continuous review adds the buckets' edges in
        ticks, above a row of the components, and room for the arrivals up to each edge."""
        coding = self._ranges, self._follow, self._layout
        if not self._continuous:
            return coding
        return *coding, self._ticks, np.empty((*self._edges.shape, copies), np.int64)

    def _read(self, simulator: Any) -> Array:
        if not self._continuous:
            return self._squash(simulator.units, simulator.log, simulator.now, None)
        out = np.empty((simulator.copies, self._entries), np.float32)
        arrays = simulator.units, simulator.clock, simulator.queue, simulator.ends
        read_epoch(out, self._coding_for(simulator.copies), *arrays)
        return out

    def _write(self, simulator: Simulator, action: Any) -> None:
        self._decode(as_rows("action", action, self._width, simulator.copies), simulator.units)

    def _squash(self, units: Array, totals: Array, now: int, may_order: Any) -> Array:
        out = np.empty((units.shape[1], self._entries), np.float32)
        scaling.squash(units, totals, now, self._layout, out)
        if self._continuous:
            out[:, -1] = may_order
        return out

    def _decode(self, actions: Array, units: Array) -> None:
        if not scaling.decode(actions, units, self._ranges, self._follow):
            refuse("action", actions, np.isnan(actions), "it must be a number from -1 to 1")


def as_rows(name: str, value: Any, width: int, copies: int | None = None) -> Array:
    array = np.ascontiguousarray(value)
    if array.dtype not in _FLOATS:
        if array.dtype.kind not in "iufb":
            raise ValueError(f"{name} is {value!r:.60}; give an array of {width} numbers")
        array = array.astype(float)
    if array.ndim == 1:
        array = array[None]
    if array.shape != (copies or len(array), width):
        expected = (width,) if copies in (1, None) else (copies, width)
        raise ValueError(f"{name} has shape {np.shape(value)}; it must be {expected}")
    return array


def _plain_rows(centres: list[Array], scales: list[Array]) -> Array:
    centre, scale = np.concatenate(centres), np.maximum(np.concatenate(scales), 1)
    return np.column_stack([centre, scale, np.zeros(len(centre)), np.arange(len(centre))])


def _periodic_layout(system: System) -> Array:
    u, sd, leads = system._usage, system._usage_sd, system.lead_times
    spread, demand_sd = sd * np.sqrt(leads), np.sqrt(system.demand._baskets.variance)
    head = _plain_rows([u, system.demand.mean, (leads - 1) * u], [spread, demand_sd, spread])
    j = np.repeat(np.arange(len(leads)), leads - 1)
    lag = np.cumsum(leads - 1)[j] - np.arange(len(j))
    return np.vstack([head, np.column_stack([u[j], np.maximum(sd[j], 1), lag, j])])


def _continuous_layout(system: System) -> Array:
    u, leads, baskets = system._usage, system.lead_times, system.demand._baskets
    spread, zero = system._usage_sd * np.sqrt(leads), np.zeros(baskets.products)
    waiting = np.sqrt(baskets.variance * leads.min())
    size = baskets.variance / np.maximum(baskets.mean, 1e-300)
    head = _plain_rows([0 * u, zero, u * leads, zero], [spread, waiting, spread, size])
    j, lag = np.repeat(np.arange(len(u)), _BUCKETS), np.tile(np.arange(_BUCKETS, 0, -1), len(u))
    scale = np.maximum(spread[j] / np.sqrt(_BUCKETS), 1)
    return np.vstack([head, np.column_stack([(u * leads)[j] / _BUCKETS, scale, lag, j])])


def _order_ranges(system: System, continuous: bool) -> Array:
    u, sd = system._usage, system._usage_sd
    if continuous:
        reach = np.maximum(np.ceil(sd * np.sqrt(system.lead_times) - 1e-9), 1)
        return np.column_stack([0 * u, 0 * u, reach])
    least, most = np.floor(np.maximum(0, u - 5 * sd) + 1e-9), np.ceil(u + 5 * sd - 1e-9)
    return np.column_stack([u, u - least, most - u])


def _spread_evenly(buckets: Array, leads: Array, horizons: Array, components: Array) -> Array:
    reached = horizons / leads[components] * _BUCKETS
    shares = np.clip(reached[:, None] - np.arange(_BUCKETS), 0, 1)
    return nearest((buckets[:, components] * shares).sum(axis=2))

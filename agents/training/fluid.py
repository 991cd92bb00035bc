"""An agent of `whole_state` on its system, in real-valued units, as torch can differentiate it.

The state is the backlog B and, for each component j and horizon h, the *net supply*

    E_jh = all that is due within h periods from now − all that customers have asked for,

without those who were lost. h runs from minus the longest delay up to the longest lead time. If the
orders of the last o_j periods are overdue, the net stock is E_j,−o and the position is the last E.
A period is piecewise linear:

    served_i  = min(B_i, min_j (I_j − kept_ji)⁺ / a_ji)    dearest first, with I = net stock + A·B
    cost      = h·I + b·B                                  after serving; b prices a loss too
    E_jh      ← E_j,h+1 + order_j·[h + 1 ≥ L_j] + A·(lost − demand).

Customers, delays and phases depend on no decision, so a real simulator draws them. With whole
orders, and products that take one of each part, these are that simulator's steps under `priority`
or `reserve`. Lots and order costs have no derivative, and are left out.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch

from ato_gym.agents import network as rule_network
from ato_gym.agents.agent import Agent
from ato_gym.agents.whole_state import network
from ato_gym.agents.whole_state.corrections import SIZE
from ato_gym.agents.whole_state.inputs import LIMIT as INPUT_LIMIT
from ato_gym.envs.parts.projections import LIMIT as SIGNAL_LIMIT
from ato_gym.simulation import Decision, PeriodicSimulator, State
from ato_gym.simulation.periodic.extras import LATE_PERIODS
from ato_gym.simulation.serving import PRODUCT, bom_lines
from ato_gym.validation import MAX_UNITS, Array, nearest


class Served(NamedTuple):
    """A period once its customers are served or lost. Copies run along the last axis.

    `supply` is E without the lost, and `ahead` (n, horizons, copies) its part from h = 0 on, with
    the net stock in place of h = 0. `left` is the backlog with those who are about to leave.
    """

    supply: torch.Tensor
    ahead: torch.Tensor
    on_hand: torch.Tensor
    left: torch.Tensor
    units: torch.Tensor


class Fluid:
    """Takes over the present state of the `simulator`, and from then on only its chance.

    A period is `serve`, then `requests`, and then `step`.
    """

    def __init__(self, agent: Agent, simulator: PeriodicSimulator) -> None:
        system, self._simulator = agent.system, simulator
        self._now = int(system.longest_delays.max())  # the place of h = 0
        horizons = np.arange(-self._now, system.lead_times.max() + 1)
        self._takes_new_order = _tensor(horizons + 1 >= system.lead_times[:, None])[..., None]
        self._bom, self._loses = _tensor(system.bom), _tensor(system.loses)[:, None]
        self._costs = _tensor(system.holding_costs), _tensor(system.shortage_costs)
        self._most = _tensor(np.minimum(system.lots.most, MAX_UNITS))[:, None]
        self._serving = _Serving(agent)
        self._ordering = _Ordering(agent, len(horizons) - self._now)
        self._idle = Decision(
            *(np.zeros((simulator.copies, size), int) for size in system.bom.shape)
        )
        self._state = simulator.state()
        self._supply = _tensor(self._first_supply(horizons))
        self._backlog = _tensor(self._state.backlog.T)

    def detach(self) -> None:
        """Later gradients stop at the present state."""
        self._supply, self._backlog = self._supply.detach(), self._backlog.detach()

    def serve(self) -> Served:
        """The first half of a period."""
        ahead = self._supply[:, self._now :]
        if self._now:
            places = torch.from_numpy(self._now - self._late_periods())[:, None]
            ahead = torch.cat([self._supply.gather(1, places), ahead[:, 1:]], dim=1)
        on_hand, units = self._serving(ahead, self._backlog)
        left = self._backlog - units
        freed = (self._bom @ (left * self._loses))[:, None]
        supply = self._supply + freed
        return Served(supply, ahead + freed if self._now else supply, on_hand, left, units)

    def requests(self, served: Served, weights: Mapping[str, Any]) -> torch.Tensor:
        """What the agent orders (n, copies) with these `weights`, before it rounds."""
        overdue = served.supply[:, self._now] - served.ahead[:, 0] if self._now else None
        return self._ordering(self._state, served, overdue, weights)

    def step(self, served: Served, requests: torch.Tensor) -> torch.Tensor:
        """End the period, and give its costs (copies,)."""
        system, simulator = self._state.system, self._simulator
        orders = requests
        if (system.order_every > 1).any() or system.lots.is_limited.any():
            is_order_day = nearest(self._state.time) % system.order_every[:, None] == 0
            orders = requests.minimum(self._most) * _tensor(is_order_day)
        simulator.submit(self._idle)
        simulator.step()
        self._state = simulator.state()
        demand, supply = _tensor(self._state.demand.T), served.supply
        moved = torch.cat([supply[:, 1:], supply[:, -1:]], dim=1) - (self._bom @ demand)[:, None]
        self._supply = torch.addcmul(moved, self._takes_new_order, orders[:, None])
        self._backlog = torch.addcmul(demand, served.left, 1 - self._loses)
        holding_costs, shortage_costs = self._costs
        return holding_costs @ served.on_hand + shortage_costs @ served.left

    def _first_supply(self, horizons: Array) -> Array:
        """E (n, horizons, copies), from the simulator's log of cumulative orders."""
        simulator, state = self._simulator, self._state
        components, due = np.arange(len(simulator.leads)), simulator.now + 1 - simulator.leads
        rows = np.clip(due[:, None] + horizons, 0, simulator.now)
        later = simulator.log[rows, components[:, None]] - simulator.log[due, components][:, None]
        return later + (state.overdue - state.balance).T[:, None]

    def _late_periods(self) -> Array:
        assert self._simulator.extras is not None
        return self._simulator.extras.arrays[LATE_PERIODS]


class _Serving:
    """`simulation.serving.serve_above`. With no reserves it is priority, standing in for `lp`."""

    def __init__(self, agent: Agent) -> None:
        system, reserves = agent.system, agent.arrays.reserves
        self._order = list(dict.fromkeys(bom_lines(system)[:, PRODUCT].tolist()))
        self._bom, self._waits = _tensor(system.bom), ~system.loses
        # By product, columns (n, 1). A part that it does not need limits it to `MAX_UNITS`.
        needs = system.bom.T[..., None]
        self._needs, self._unlimited = _tensor(needs), _tensor(MAX_UNITS * (needs == 0))
        self._per_unit = _tensor((needs > 0) / np.maximum(needs, 1))
        self._reserves = None if reserves is None else _tensor(reserves.T[..., None])

    def __call__(self, ahead: torch.Tensor, backlog: torch.Tensor) -> tuple[Any, Any]:
        """The stock that is left (n, copies), and the units served (m, copies)."""
        net_stock, waiting = ahead[:, 0], backlog.unbind()
        on_hand, served = torch.addmm(net_stock, self._bom, backlog), list(waiting)
        unclaimed = None if self._reserves is None else ahead[:, 1] - net_stock
        for i in self._order:
            free = on_hand
            if self._reserves is not None and self._reserves[i].any():
                kept = (self._reserves[i] - unclaimed).relu() * (self._reserves[i] > 0)
                free = (on_hand - kept).relu()
            buildable = torch.addcmul(self._unlimited[i], free, self._per_unit[i]).amin(0)
            served[i] = waiting[i].minimum(buildable)
            on_hand = torch.addcmul(on_hand, self._needs[i], served[i], value=-1)
            if unclaimed is not None and self._waits[i]:
                unclaimed = unclaimed - self._needs[i] * (waiting[i] - served[i])
        return on_hand, torch.stack(served)


class _Ordering:
    """`whole_state.policy.CorrectedRule.ordering` without lots, and with nothing rounded."""

    def __init__(self, agent: Agent, horizons: int) -> None:
        """A state's `ahead` has so many `horizons`."""
        rule, coordination = agent.corrected_rule, agent.arrays.coordination
        self._rule, n = rule, len(coordination.levels)

        def places(watched: Array, wanted: Array) -> torch.Tensor:
            """Where these components and horizons are among the flattened `ahead`."""
            return torch.from_numpy(
                watched * horizons + np.minimum(wanted, horizons - 1).astype(int)
            )

        inputs, self._projections = rule.inputs, coordination.projections
        self._rows, self._late = places(inputs.watched, inputs.horizons), torch.tensor(inputs.late)
        self._seen = torch.tensor(inputs.seen[:n])
        self._centre, self._spread = (
            _tensor(inputs.centre[:, None]),
            _tensor(inputs.spread[:, None]),
        )
        self._watched = places(self._projections.watched, self._projections.horizons)
        self._slope, self._lowest = (
            _tensor(self._projections.slope),
            _tensor(self._projections.lowest),
        )
        self._rule_weights = {name: _tensor(each) for name, each in agent.arrays.weights.items()}
        self._reach, self._kit = agent.recipe.reach or np.inf, torch.tensor(coordination.kit)
        self._move_units = _tensor(coordination.spread[:, None])
        self._caps = _tensor(np.minimum(rule.rule.caps, MAX_UNITS)[:, None])
        self._units = _tensor(rule.corrections.units[:n, None])

    def __call__(
        self, calendar: State, served: Served, overdue: Any, weights: Mapping[str, Any]
    ) -> torch.Tensor:
        ahead = served.ahead.flatten(end_dim=1)
        levels = _tensor(calendar.in_phase(self._rule.rule.levels_by_phase).T)
        shortfall = levels - served.ahead[:, -1]
        if self._rule.hold_backs is not None:
            shortfall = shortfall + self._hold_backs(calendar, ahead)
        rows = [
            ahead.index_select(0, self._rows),
            served.on_hand,
            *([] if overdue is None else [overdue.index_select(0, self._late)]),
            served.left,
            served.units,
            _tensor(self._rule.inputs.uncontrolled(calendar)),
        ]
        table = ((torch.cat(rows) - self._centre) / self._spread).clip(-INPUT_LIMIT, INPUT_LIMIT)
        outputs = network.forward(weights, _picked(table, self._seen), np.s_[: len(self._seen)])
        return torch.addcmul(shortfall.minimum(self._caps), self._units, outputs[:, SIZE]).relu()

    def _hold_backs(self, calendar: State, ahead: torch.Tensor) -> torch.Tensor:
        intercept = _tensor(calendar.in_phase(self._projections.intercept))
        signals = intercept - self._slope * _picked(ahead, self._watched).permute(2, 0, 1)
        signals = signals.maximum(self._lowest).clip(max=SIGNAL_LIMIT)
        actions = rule_network.hinges(self._rule_weights, signals, torch)
        return self._move_units * _picked(actions.clip(-self._reach, self._reach).T, self._kit)


def _picked(table: torch.Tensor, rows: torch.Tensor) -> torch.Tensor:
    """`table[rows]`, in a form whose derivative torch takes much sooner."""
    return table.index_select(0, rows.flatten()).view(*rows.shape, -1)


def _tensor(values: Array) -> torch.Tensor:
    return torch.from_numpy(np.array(values, np.float32))

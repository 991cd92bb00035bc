"""A differentiable simulator of an agent's ordering, under perfect allocation.

Let U_j(t) be the usage of component j up to period t, and y_j(t) the level that the agent chooses
then. Ordering up to a level never takes an order back, so the supply ordered by t is a running
maximum, and the balance is the usage less what was ordered a lead time ago:

    S_j(t) = max over s ≤ t of  y_j(s) + U_j(s)
    Q_j(t) = U_j(t) − S_j(t − L_j)

The signal for j from a partner k is a line in U_k(t) − S_k(t − L_k + L_j), k's balance less what
will arrive within L_j. Partners have longer lead times, so the simulator works from the longest
lead time to the shortest, and does all periods at once. A period costs φ(Q) − h·Q, with the
gradient π − h.
"""

from typing import Any

import numpy as np
import torch

from ato_gym.agents.coordination import SIGNAL_RANGE, Coordination
from ato_gym.agents.training.torch_network import Network
from ato_gym.bounds.program import Program
from ato_gym.system import System
from ato_gym.validation import Array, nearest

# Fractional lead times are rounded to periods of which the longest holds between so many.
_LEAST_PERIODS, _MOST_PERIODS = 16, 200


class DifferentiableSimulator:
    """`period` is the length of its step, and `depth` the longest lead time in such steps."""

    def __init__(self, system: System, coordination: Coordination, reach: float) -> None:
        self._system, self._partners, self._reach = system, coordination.partners, reach
        shortest, longest = system.lead_times.min(), system.lead_times.max()
        dividing_shortest = shortest / np.ceil(_LEAST_PERIODS * shortest / longest)
        fine = max(dividing_shortest, longest / _MOST_PERIODS)
        self.period = 1.0 if system.has_whole_lead_times else float(fine)
        self._leads = np.maximum(nearest(system.lead_times / self.period), 1)
        self.depth = int(self._leads.max())
        self._program = Program.of(system, system.components_in_use)
        self._bom = system.bom.T.astype(float)
        self._slope, self._intercept, self._levels, self._spread = (
            torch.tensor(np.asarray(getattr(coordination, name), np.float32))
            for name in ("slope", "intercept", "levels", "spread")
        )

    def balances(self, network: Network, demand: Array, *, rounded: bool = False) -> Any:
        """Q as (n, copies, periods), for `demand` (copies, periods, m).

        Each copy starts in the state that its levels would leave under mean demand. With `rounded`,
        levels are whole as in the real step, and gradients pass as if they were not.
        """
        depth, periods = self.depth, demand.shape[1]
        # U and S are kept net of their mean, u·t, which single precision could not hold.
        rate = self._system.mean_usage * self.period
        net_usage = np.cumsum(demand @ self._bom - rate, axis=1).transpose(2, 0, 1)
        usage = torch.tensor(np.ascontiguousarray(net_usage, np.float32))
        mean_usage = torch.tensor(rate[:, None, None] * np.arange(periods))
        # Each row of S begins `depth` periods before the first.
        supply = [level.expand(len(demand), depth + periods) for level in self._levels]

        def balance(j: int, lag: int) -> Any:
            """U_j(t) − S_j(t − lag)."""
            earlier_supply = supply[j][:, depth - lag : depth - lag + periods]
            return usage[j] + float(rate[j] * lag) - earlier_supply

        for lead in np.unique(self._leads)[::-1]:
            members = np.flatnonzero(self._leads == lead)
            partners = self._partners[members].ravel()
            by_partner = {k: balance(k, max(self._leads[k] - lead, 0)) for k in set(partners)}
            projected = torch.stack([by_partner[k] for k in partners], -1)
            levels = self._levels_for(network, members, projected.unflatten(-1, (len(members), -1)))
            if rounded:
                levels = levels + (torch.floor(levels + 0.5) - levels).detach()
            wanted = (levels + usage[members]).double() + mean_usage[members]
            net_supply = (torch.cummax(wanted, 2).values - mean_usage[members]).float()
            for j, ordered in zip(members, net_supply, strict=True):
                supply[j] = torch.cat([supply[j][:, :depth], ordered], 1)
        return torch.stack([balance(j, lead) for j, lead in enumerate(self._leads)])

    def costs(self, balances: Any) -> Any:
        """φ(Q) − h·Q as (copies, periods). φ is homogeneous, so that equals (π − h)·Q."""
        program, flat = self._program, balances.flatten(1)
        needs = flat.detach().numpy()[program.components] / program.scale[:, None]
        instants, row_of = needs.shape[1], program.row[program.kit]
        # A row's dual value goes to the component that is shortest in it.
        shortest = np.empty((len(program.rows), instants), np.int64)
        for row in range(len(shortest)):
            members = np.flatnonzero(row_of == row)
            shortest[row] = members[needs[members].argmax(axis=0)]
        duals = program.lp.duals(np.take_along_axis(needs, shortest, 0).T)[1].T
        slopes = np.repeat(-self._system.holding_costs[:, None], instants, axis=1)
        slopes[program.components[shortest], np.arange(instants)] += duals / program.scale[shortest]
        return (flat * torch.tensor(slopes, dtype=flat.dtype)).sum(0).reshape(balances.shape[1:])

    def _levels_for(self, network: Network, members: Array, projected: Any) -> Any:
        """y as (members, copies, periods), as `Coordination` has it."""
        signals = (projected * self._slope[members] + self._intercept[members]).clip(*SIGNAL_RANGE)
        actions = network(signals, members).clip(-self._reach, self._reach)
        return (self._levels[members] + self._spread[members] * actions).permute(2, 0, 1)

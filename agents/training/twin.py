"""A differentiable twin of the simulator, under perfect allocation.

Supply ordered by time t is the running maximum of level plus usage so far, and a level depends only
on longer lead times. So the twin works through the lead times, and does all periods at once.
"""

from typing import Any

import numpy as np
import torch

from ato_gym.agents.outlook import SIGNAL_RANGE, Outlook
from ato_gym.agents.training.module import Network
from ato_gym.bounds.program import Program
from ato_gym.system import System
from ato_gym.validation import Array, nearest


class Twin:
    """Fractional lead times are rounded to a `period` of a sixteenth of the longest, or less."""

    def __init__(self, system: System, outlook: Outlook, reach: float) -> None:
        self._system, self._outlook, self._reach = system, outlook, reach
        shortest, longest = system.lead_times.min(), system.lead_times.max()
        fine = max(shortest / np.ceil(16 * shortest / longest), longest / 200)
        self.period = 1.0 if system._whole_periods else float(fine)
        self._lags = np.maximum(nearest(system.lead_times / self.period), 1)
        self.depth = int(self._lags.max())
        self._program = Program.of(system, np.flatnonzero(system._usage > 0))
        self._bom = system.bom.T.astype(float)
        self._slope, self._intercept, self._levels, self._spread = (
            torch.tensor(np.asarray(values, np.float32))
            for values in (outlook.slope, outlook.intercept, outlook.levels, outlook.spread)
        )

    def balances(self, network: Network, demand: Array, *, rounded: bool = False) -> Any:
        """Q as (n, copies, periods), for `demand` (copies, periods, m).

        Each copy starts in the state that its levels would leave under mean demand.
        """
        depth, periods = self.depth, demand.shape[1]
        rate = self._system._usage * self.period
        # Running totals are kept net of their mean, which single precision could not hold.
        surplus = np.cumsum(demand @ self._bom - rate, axis=1).transpose(2, 0, 1)
        used = torch.tensor(np.ascontiguousarray(surplus, np.float32))
        drift = torch.tensor(rate[:, None, None] * np.arange(periods))
        supply = [level.expand(len(demand), depth + periods) for level in self._levels]

        def balance(j: int, lag: int) -> Any:
            """Usage so far, less what was ordered up to `lag` periods ago."""
            return (
                used[j] + float(rate[j] * lag) - supply[j][:, depth - lag : depth - lag + periods]
            )

        for lag in np.unique(self._lags)[::-1]:
            own = np.flatnonzero(self._lags == lag)
            partners = self._outlook.partners[own].ravel()
            ahead = {p: balance(p, max(self._lags[p] - lag, 0)) for p in set(partners)}
            seen = torch.stack([ahead[p] for p in partners], -1).unflatten(-1, (len(own), -1))
            signals = (seen * self._slope[own] + self._intercept[own]).clip(*SIGNAL_RANGE)
            actions = network(signals, own).clip(-self._reach, self._reach)
            levels = (self._levels[own] + self._spread[own] * actions).permute(2, 0, 1)
            if rounded:
                levels = levels + (torch.floor(levels + 0.5) - levels).detach()
            total = torch.cummax((levels + used[own]).double() + drift[own], 2).values
            for j, net in zip(own, (total - drift[own]).float(), strict=True):
                supply[j] = torch.cat([supply[j][:, :depth], net], 1)
        return torch.stack([balance(j, lag) for j, lag in enumerate(self._lags)])

    def costs(self, balances: Any) -> Any:
        """φ(Q) − h·Q as (copies, periods). Its gradient is the LP's dual solution, less h."""
        program = self._program
        flat = balances.flatten(1)
        values = flat.detach().numpy()[program.components] / program.scale[:, None]
        rows = program.row[program.kit]
        worst = np.empty((len(program.rows), values.shape[1]), np.int64)
        for r in range(len(worst)):
            members = np.flatnonzero(rows == r)
            worst[r] = members[values[members].argmax(axis=0)]
        duals = program.lp.duals(np.take_along_axis(values, worst, 0).T)[1].T
        slopes = np.repeat(-self._system.holding_costs[:, None], values.shape[1], axis=1)
        slopes[program.components[worst], np.arange(values.shape[1])] += (
            duals / program.scale[worst]
        )
        # φ is homogeneous, so it equals its gradient times Q.
        return (flat * torch.tensor(slopes, dtype=flat.dtype)).sum(0).reshape(balances.shape[1:])

"""Order up to the multistage program's decision, given what longer lead times will deliver."""

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.bounds.stages import solutions
from ato_gym.simulation import State
from ato_gym.validation import Array, nearest


class SP:
    def __init__(self, setting: Setting) -> None:
        self._parts = solutions(setting.system, None, setting.seed)

    def __call__(self, state: State) -> Array:
        levels = np.zeros_like(state.position)
        outlooks: dict[float, Array] = {}
        for part in self._parts:
            program = part.program
            leads, rows = program.leads[program.kit], program.row[program.kit]
            for stage, (lead, _) in enumerate(program.stages):
                settled = np.full((len(program.rows), len(levels)), -np.inf)
                for k in np.flatnonzero(leads > lead):
                    if lead not in outlooks:
                        outlooks[lead] = state.balance - state.arriving_within(lead)
                    short = np.ceil(outlooks[lead][:, program.components[k]] / program.scale[k])
                    np.maximum(settled[rows[k]], short, out=settled[rows[k]])
                due = leads == lead
                # At the longest lead time nothing is settled, so all copies have one answer.
                best = part.decide(stage, settled.T[: None if (leads > lead).any() else 1])
                levels[:, program.components[due]] = (
                    nearest(-best[:, rows[due]]) * program.scale[due]
                )
        return np.maximum(levels - state.position, 0)

    def __repr__(self) -> str:
        return type(self).__name__

"""Order up to the multistage program's decision, given what longer lead times will deliver."""

from typing import NamedTuple

import numpy as np

from ato_gym.baselines.rule import Setting, check_fit
from ato_gym.bounds.stages import Solved, solutions
from ato_gym.simulation import State
from ato_gym.validation import Array, nearest


class SP:
    def __init__(self, setting: Setting) -> None:
        self._system = setting.system
        self._parts = solutions(setting.system, None, setting.seed)
        self._stages = [
            _Stage.of(part, k) for part in self._parts for k in range(len(part.program.stages))
        ]

    def __call__(self, state: State) -> Array:
        check_fit(self._system, state)
        levels = np.zeros(state.position.T.shape, np.int64)
        for stage in self._stages:
            levels[stage.due] = stage.levels(state)
        return np.maximum(levels - state.position.T, 0).T

    def __repr__(self) -> str:
        return type(self).__name__


class _Stage(NamedTuple):
    """The components `due` at one lead time and the `longer` ones, with their rows."""

    part: Solved
    number: int
    lead: float
    due: Array
    due_rows: Array
    due_scale: Array
    longer: Array
    longer_rows: Array
    longer_scale: Array

    @classmethod
    def of(cls, part: Solved, number: int) -> "_Stage":
        program, lead = part.program, part.program.stages[number][0]
        columns = program.components, program.row[program.kit], program.scale[:, None]
        leads = program.leads[program.kit]
        chosen = (column[own] for own in (leads == lead, leads > lead) for column in columns)
        return cls(part, number, lead, *chosen)

    def levels(self, state: State) -> Array:
        # At the longest lead time nothing is settled, so all copies have one answer.
        copies = len(state.position) if len(self.longer) else 1
        settled = np.full((len(self.part.program.rows), copies), -np.inf)
        if len(self.longer):
            arriving = state._arrivals(np.full(len(self.longer), self.lead), self.longer)
            short = np.ceil((state.balance.T[self.longer] - arriving.T) / self.longer_scale)
            for row, own in zip(self.longer_rows, short, strict=True):
                np.maximum(settled[row], own, out=settled[row])
        best = self.part.decide(self.number, settled.T).T
        return nearest(-best[self.due_rows]) * self.due_scale

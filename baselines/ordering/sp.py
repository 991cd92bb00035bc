"""Order up to the multistage program's decision, given what longer lead times will deliver.

An order placed now with lead time L arrives at t + L. For that instant, each longer-lead component
has the projected balance Q − (what arrives within L). The program's stage for L answers those with
projected balances of its own, and minus such a balance is an order-up-to level.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.bounds.bound import Sampling
from ato_gym.bounds.multi_stage import Solution, solutions
from ato_gym.bounds.program import Program
from ato_gym.simulation import State
from ato_gym.simulation.order_up_to import order_quantity
from ato_gym.simulation.state import check_fit
from ato_gym.validation import Array, nearest


class SP:
    """The ordering rule of the multistage program, which is solved when the rule is built."""

    def __init__(self, setting: Setting) -> None:
        self._system = setting.system
        self._solutions = solutions(setting.system, Sampling(seed=setting.seed))
        self._stages = [
            _StageRule(solution, number)
            for solution in self._solutions
            for number in range(len(solution.program.stages))
        ]

    def __call__(self, state: State) -> Array:
        check_fit(self._system, state)
        levels = np.zeros(state.position.T.shape, np.int64)
        for stage in self._stages:
            levels[stage.ordered.components] = stage.levels(state)
        return order_quantity(levels - state.position.T).T

    def __repr__(self) -> str:
        return type(self).__name__


class _Members(NamedTuple):
    """Some `components` of a program, with each one's row and its units in one unit of that row."""

    components: Array
    rows: Array
    scale: Array

    @classmethod
    def of(cls, program: Program, kits: Array) -> "_Members":
        """`kits` is a mask."""
        chosen = kits[program.kit]
        rows = program.row[program.kit]
        return cls(program.components[chosen], rows[chosen], program.scale[chosen, None])


class _StageRule:
    """The levels of the components that have one lead time."""

    def __init__(self, solution: Solution, number: int) -> None:
        program = solution.program
        self._solution, self._number, self._lead = solution, number, program.stages[number].lead
        self.ordered = _Members.of(program, program.leads == self._lead)
        self._longer = _Members.of(program, program.leads > self._lead)

    def levels(self, state: State) -> Array:
        partners = self._longer.components
        # At the longest lead time nothing is settled, so all copies have one answer.
        copies = len(state.position) if len(partners) else 1
        settled = np.full((len(self._solution.program.rows), copies), -np.inf)
        if len(partners):
            arriving = state.arrivals(np.full(len(partners), self._lead), partners)
            projected = np.ceil((state.balance.T[partners] - arriving.T) / self._longer.scale)
            for row, balance in zip(self._longer.rows, projected, strict=True):
                np.maximum(settled[row], balance, out=settled[row])
        best = self._solution.decide(self._number, settled.T).T
        return nearest(-best[self.ordered.rows]) * self.ordered.scale

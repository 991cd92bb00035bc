"""The paper's allocation, from section 5: serve down to the backlog LP's targets, never past."""

from ato_gym.backlog_lp import targets_of
from ato_gym.baselines.allocation.priority import Priority
from ato_gym.simulation import State
from ato_gym.validation import Array


class LP(Priority):
    def __call__(self, state: State) -> Array:
        return self.down_to(state, targets_of(self._system)(state.balance.T)[1:].T)

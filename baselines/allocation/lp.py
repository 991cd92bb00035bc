"""The paper's allocation, from section 5: serve down to the backlog LP's targets, never past."""

from ato_gym.baselines.allocation.priority import Priority
from ato_gym.lp.targets import targets_of
from ato_gym.simulation import State
from ato_gym.validation import Array


class LP(Priority):
    def __call__(self, state: State) -> Array:
        targets = targets_of(self._system)(state.balance.T)[1:]
        return self.down_to(state, targets.T)

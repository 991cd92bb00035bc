"""The paper's allocation, from section 5: serve down to the backlog LP's targets, never past."""

from ato_gym.baselines.allocation.priority import Priority
from ato_gym.lp.targets import backlog_solver_of
from ato_gym.simulation import Simulator, State
from ato_gym.simulation.serving import request_down_to
from ato_gym.simulation.simulator import Writer
from ato_gym.validation import Array


class LP(Priority):
    """Serves dearest first, and leaves the backlog LP's solution B* waiting."""

    is_memoryless = True

    def __call__(self, state: State) -> Array:
        targets = backlog_solver_of(self._system)(state.balance.T)[1:]
        return self.down_to(state, targets.T)

    def writer(self, simulator: Simulator) -> Writer | None:
        """The short cut of `writer_of`: it asks for the backlog beyond the targets."""
        if simulator.system != self._system:
            return None
        solve = backlog_solver_of(self._system).watching(simulator.balance)
        return lambda: request_down_to(simulator.backlog, solve()[1:], simulator.served)

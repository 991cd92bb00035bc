"""Playing a policy whose tables are by phase on other demand than it was made for."""

from typing import Any

import numpy as np

from ato_gym.model.demand import Demand
from ato_gym.model.system import System
from ato_gym.simulation.filtering import belief_points, chances_after
from ato_gym.simulation.state import State, filter_of
from ato_gym.validation import nearest


class OwnPhases:
    """Turns a state into one with the phases of the `system` that a policy was made for.

    | made for | on other demand, the policy |
    |---|---|
    | steady demand, or a season | keeps to its own calendar |
    | seen regimes | needs as many seen regimes, and is refused otherwise |
    | hidden regimes | tracks their chances by its own law, so it has a memory |
    """

    def __init__(self, system: System) -> None:
        self._system = system
        self._played: tuple[Demand, bool] = system.demand, True
        self.forget()

    def forget(self) -> None:
        """Start a new run."""
        self._time, self._chances = np.zeros(0), np.zeros(0)

    def __call__(self, state: State) -> State:
        own = self._system.demand
        if state.system.demand is not self._played[0]:
            self._played = state.system.demand, has_phases_of(state.system.demand, own)
        if self._played[1]:
            return state
        known: dict[str, Any] = {"phase": own.phase_at(nearest(state.time)), "phases": own.phases}
        if own.is_hidden:
            self._track(state)
            points = belief_points(self._chances, filter_of(self._system))
            known |= {"chances": self._chances, "phase": points}
        return State.unchecked(**(vars(state) | known))

    def _track(self, state: State) -> None:
        """A copy whose time has not moved on by one period, or stood still, begins anew."""
        long_run = self._system.demand.chain.stationary
        if len(state) != len(self._time):
            self._time = np.full(len(state), np.nan)
            self._chances = np.tile(long_run, (len(state), 1))
        passed = (state.time - self._time)[:, None]
        before = np.where(passed == 1, self._chances, long_run)
        updated = chances_after(before, state.demand, filter_of(self._system))
        self._time, self._chances = state.time.copy(), np.where(passed == 0, self._chances, updated)


def has_phases_of(played: Demand, own: Demand) -> bool:
    """Whether the states of the demand that is `played` serve a policy as they are.

    If they do not and `OwnPhases` cannot mend that, it raises a `ValueError`.
    """
    if not own.has_regimes:
        return not played.has_regimes
    if own.is_hidden:
        return played == own
    if played.is_hidden or len(played.chain) != len(own.chain):
        found = "hides its regimes" if played.is_hidden else f"has {len(played.chain)}"
        raise ValueError(
            f"the policy was made for {len(own.chain)} regimes that it sees, and this system "
            f"{found if played.has_regimes else 'has none'}; make one for it"
        )
    return True

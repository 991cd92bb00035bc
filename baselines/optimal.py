"""`optimal`: the policy that attains `bounds.optimum`, as two rules that look up its tables."""

import numpy as np

from ato_gym.baselines.rule import Baseline, Setting
from ato_gym.bounds.exact import brackets_of, families_of
from ato_gym.bounds.exact.greedy import Greedy, Overdue
from ato_gym.bounds.exact.overdue import OverdueOrders
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.runtime.derived import per_system
from ato_gym.simulation import Decision, State
from ato_gym.simulation.state import check_fit
from ato_gym.validation import Array


def optimal(setting: Setting) -> Baseline:
    """The optimal policy of a small system. A larger one is refused, as by `bounds.optimum`."""
    if setting.review != "periodic":
        raise ValueError(
            f"optimal is for periodic review, and review is {setting.review}; use best"
        )
    return optimal_within(setting.system, effort.OPTIMUM)


def optimal_within(system: System, budget: float) -> Baseline:
    """The policy that attains the upper end of `optimum_of(system, budget)`."""
    policy = _Decisions(system, _tables(system, budget))
    return Baseline(OptimalOrders(policy), OptimalServing(policy))


@per_system
def _tables(system: System, budget: float) -> list[Greedy]:
    brackets = brackets_of(system, budget)
    return [Greedy(*solved) for solved in zip(families_of(system), brackets, strict=True)]


class _Decisions:
    """Orders and serving together, with what is recalled of late suppliers."""

    def __init__(self, system: System, tables: list[Greedy]) -> None:
        self._system, self._tables = system, tables
        self.forget(0)

    def forget(self, copies: int) -> None:
        delays, self._copies = self._system.longest_delays, copies
        self._overdue: Overdue = {
            j: OverdueOrders(copies, delays[j]) for j in np.flatnonzero(delays).tolist()
        }

    def __call__(self, state: State) -> Decision:
        check_fit(self._system, state)
        if len(state.time) != self._copies:
            self.forget(len(state.time))
        for j, orders in self._overdue.items():
            orders.observe(state.time, state.overdue[:, j])
        decision = Decision(*(np.zeros(a.shape, np.int64) for a in (state.on_hand, state.backlog)))
        for table in self._tables:
            table.decide(state, self._overdue, decision)
        for j, orders in self._overdue.items():
            on_time = state.pipeline[:, j, 0] - state.overdue[:, j]
            orders.expect(on_time if self._system.lead_times[j] > 1 else decision.order[:, j])
        return decision


class _Half:
    """One half of the optimal decision. Each is optimal only together with the other."""

    def __init__(self, decisions: _Decisions) -> None:
        self._decisions = decisions

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        """Forget what was seen of late suppliers."""
        self._decisions.forget(copies)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class OptimalOrders(_Half):
    """The orders that go with `OptimalServing`."""

    def __call__(self, state: State) -> Array:
        return self._decisions(state).order


class OptimalServing(_Half):
    """The serving that goes with `OptimalOrders`."""

    def __call__(self, state: State) -> Array:
        return self._decisions(state).serve

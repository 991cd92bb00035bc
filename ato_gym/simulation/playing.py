"""Playing a policy: a simulator at its first decision, and a driver that decides for it.

Scores, rollouts, backtests and learners all start here. One seed gives every policy the same
customers, and never those of an environment's `reset`.
"""

from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from ato_gym.model.system import System
from ato_gym.simulation import Decision, Policy, Simulator, State, serving, simulator_for
from ato_gym.simulation.opening import Opening
from ato_gym.simulation.simulator import quantities, writer_of
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array

# Marks the seeds of scoring apart from those of `reset`.
_SCORING = 0x5C0BE


class Script(NamedTuple):
    """What every reset starts from while an environment is being scored.

    `keys` are the copies' streams, and `demand` a history that takes their place. `rng` is for all
    else that is left to chance, and knows nothing of those customers. A `first` decision, with a
    row for each copy, is carried out before anything is observed.
    """

    keys: Array
    demand: Any
    rng: np.random.Generator
    state: State | None = None
    opening: Opening = Opening()
    first: Decision | None = None

    def play_on(self, simulator: Simulator, which: Array | None = None) -> None:
        """Start the copies in the mask `which`, or all, as this script says."""
        chosen = slice(None) if which is None else which
        simulator.streams[chosen], simulator.opening = self.keys[chosen], self.opening
        simulator.replay(self.demand, which)
        simulator.reset(which, self.state)
        if self.first is not None:
            simulator.submit(self.first)
            simulator.step()

    def of_copy(self, k: int, rng: np.random.Generator) -> "Script":
        """The script of copy k alone, for a simulator of one copy."""
        keys, demand, _, state, opening, first = self
        if not isinstance(demand, tuple) and np.ndim(demand) == 3:
            demand = np.asarray(demand)[:, k]
        if state is not None and len(state) > 1:
            state = state[k]
        if first is not None:
            first = Decision(first.order[k], first.serve[k])
        return Script(
            keys[k : k + 1], demand, rng, state, opening.of_copies(slice(k, k + 1)), first
        )


class Driver(Protocol):
    """What makes a simulator's decisions, for a policy or an agent.

    `doubts` are reasons to think that the agent is not played as it was trained.
    """

    doubts: tuple[str, ...]

    def act(self, simulator: Simulator) -> None:
        """Write the next decision into the simulator."""


@runtime_checkable
class NeedsEnvironment(Protocol):
    """An agent that acts on observations, or anything else that brings a driver of its own."""

    def driver_for(self, simulator: Simulator, script: Script) -> Driver:
        """`script` is how the simulator was started, for environments that are to run beside it."""


class PolicyDriver:
    """The `Driver` of a callable from `State` to `Decision`."""

    def __init__(self, policy: Policy, simulator: Simulator, doubts: tuple[str, ...] = ()) -> None:
        self._policy, self._write, self.doubts = policy, writer_of(policy, simulator), doubts

    def act(self, simulator: Simulator) -> None:
        """Write the policy's next decision into the simulator."""
        if self._write is None:
            simulator.submit(self._policy(simulator.state()))
        else:
            self._write()


def start(
    system: System,
    policy: Policy | NeedsEnvironment,
    review: str,
    copies: int,
    seed: int,
    *,
    demand: Any = None,
    opening: Opening | None = None,
    state: State | None = None,
    only: slice | None = None,
) -> tuple[Simulator, Driver]:
    """A simulator at its first decision, with the customers of `seed`, and the policy's driver.

    Each period is then `driver.act(simulator)` and `simulator.step()`.
    `demand` is a history that takes the place of the system's law, and `state` takes that of the
    usual start. Without those two, the simulator may hold `only` some of the copies.
    """
    seeds = np.random.SeedSequence(seed, spawn_key=(_SCORING,)).spawn(3)
    for_customers, for_policy, for_wrappers = map(np.random.default_rng, seeds)
    simulator_for(review).check_size(system, copies)
    keys, opening = stream_keys(for_customers, copies), opening or Opening()
    if only is not None:
        keys, opening = keys[only], opening.of_copies(only)
    simulator = simulator_for(review)(system, len(keys))
    script = Script(keys, demand, for_wrappers, state, opening)
    script.play_on(simulator)
    return simulator, driver_of(policy, simulator, script, for_policy)


def driver_of(
    policy: Policy | NeedsEnvironment,
    simulator: Simulator,
    script: Script,
    rng: np.random.Generator,
) -> Driver:
    """The policy, reset with `rng`, as the driver of a simulator that `script` has started."""
    restart(policy, simulator.copies, rng)
    if isinstance(policy, NeedsEnvironment):
        return policy.driver_for(simulator, script)
    return PolicyDriver(policy, simulator)


def has_reset(rule: object) -> bool:
    """Whether it is a rule or a policy with memory or chance."""
    return callable(getattr(rule, "reset", None))


def restart(rule: Any, copies: int, rng: np.random.Generator) -> None:
    """Reset a rule or a policy, if it `has_reset`."""
    if has_reset(rule):
        rule.reset(copies, rng)


def after_losses(state: State, serve: Any) -> State:
    """The state without the customers who are about to leave, so that nobody orders for them."""
    system = state.system
    if "lost_sale_costs" not in system.features:
        return state
    waiting = np.array(state.backlog.T, order="C")
    served = np.empty(waiting.shape, np.int64)
    served[:] = quantities("serve", serve, *state.backlog.shape).T
    serving.serve(np.array(state.on_hand.T, order="C"), waiting, served, serving.bom_lines(system))
    lost = waiting.T * system.loses
    freed = lost @ system.bom.T
    changed = {
        "backlog": state.backlog - lost,
        "position": state.position + freed,
        "balance": state.balance - freed,
    }
    return State.unchecked(**(vars(state) | changed))

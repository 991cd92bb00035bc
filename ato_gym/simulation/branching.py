"""The costs of several first decisions from one state, as a rollout algorithm needs them.

For a state x, a first decision a, a base policy π and a sampled future ω,

    Q(x, a, ω) = c(x, a) + Σ c(x_t, π(x_t))    over t = 1, ..., periods − 1.

All K decisions meet the same futures (common random numbers), and one simulator plays them side by
side: its copy a·copies + ω has the decision a and the stream ω.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ato_gym.model.system import System
from ato_gym.simulation import Decision, Policy, State
from ato_gym.simulation.periodic.simulator import PeriodicSimulator
from ato_gym.simulation.playing import NeedsEnvironment, Script, driver_of
from ato_gym.simulation.simulator import quantities
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array, numbers

# Marks the seeds of these futures apart from those of scoring and of `reset`.
_BRANCHING = 0xB7A2C4
# By default a first order is followed for so many periods after it has come, to be used up.
_PERIODS_AFTER_DELIVERY = 30
_FORMS = "give a list of Decision(order, serve), or one Decision with a row for each choice"


def usual_periods(system: System) -> int:
    """A horizon within which a first order arrives and has its effect."""
    return int((system.lead_times + system.longest_delays).max()) + _PERIODS_AFTER_DELIVERY


def total_costs(
    state: State,
    first: Decision,
    policy: Policy | NeedsEnvironment,
    periods: int,
    copies: int,
    seed: int,
) -> tuple[Array, tuple[str, ...]]:
    """Q as (K, copies) for the K rows of `first`, and the doubts of the policy's driver."""
    choices = len(first.order)
    simulator = PeriodicSimulator(state.system, choices * copies)
    seeds = np.random.SeedSequence(seed, spawn_key=(_BRANCHING,)).spawn(3)
    for_customers, for_policy, for_wrappers = map(np.random.default_rng, seeds)
    keys = np.tile(stream_keys(for_customers, copies), choices)
    by_copy = Decision(*(np.repeat(half, copies, axis=0) for half in first))
    script = Script(keys, None, for_wrappers, state, first=by_copy)
    script.play_on(simulator)
    costs = simulator.rates.sum(axis=0)
    driver = driver_of(policy, simulator, script, for_policy)
    for _ in range(periods - 1):
        driver.act(simulator)
        simulator.step()
        costs += simulator.rates.sum(axis=0)
    return costs.reshape(choices, copies), driver.doubts


def stacked(decisions: Any, system: System) -> Decision:
    """A user's K decisions, checked, as one with `order` (K, n) and `serve` (K, m)."""
    if isinstance(decisions, Decision):
        return _checked(decisions, "decisions", system)
    listed = list(decisions) if isinstance(decisions, Iterable) else []
    # A plain pair is refused: two rows of orders and two of serves would look like two pairs.
    if not listed or not all(isinstance(each, Decision) for each in listed):
        raise ValueError(f"decisions is {decisions!r:.60}; {_FORMS}")
    checked = [_checked(each, f"decisions[{k}]", system, rows=1) for k, each in enumerate(listed)]
    return Decision(*map(np.vstack, zip(*checked, strict=True)))


def _checked(decision: Decision, place: str, system: System, rows: int | None = None) -> Decision:
    """Whole units with so many `rows`, by default those of the longer half."""
    given = {
        f"{place}.{name}": np.atleast_2d(numbers(f"{place}.{name}", half))
        for name, half in decision._asdict().items()
    }
    rows, halves = rows or max(map(len, given.values())), []
    for (name, half), size in zip(given.items(), system.bom.shape, strict=True):
        if not half.size:
            raise ValueError(f"{name} is empty; {_FORMS}")
        units = quantities(name, half, 1 if len(half) == 1 else rows, size)
        halves.append(np.broadcast_to(units, (rows, size)))
    return Decision(*halves)

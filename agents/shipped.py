"""The agents that ship: one for each built-in system, and `general` for any system."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

from ato_gym import scenarios
from ato_gym.agents import starts, storage
from ato_gym.agents.agent import Agent
from ato_gym.agents.general.weights import read_weights
from ato_gym.baselines.names import GENERAL, check_handles
from ato_gym.loading import SystemLike, as_system
from ato_gym.model.features import LOST_SALES, in_words
from ato_gym.model.system import System
from ato_gym.validation import one_of

FOLDER = Path(__file__).parent / "pretrained"
# The features under which `general` does not know when to hold back.
_UNLEARNED = ("order_costs", LOST_SALES)


def systems_with_agents() -> list[str]:
    """A new built-in system has none until it has been trained."""
    return [name for name in scenarios.NAMES if (FOLDER / name).is_dir()]


def pretrained(
    name: str, system: SystemLike | None = None, *, review: str = "periodic", levels: Any = None
) -> Agent:
    """The agent of a built-in system, or `general` bound to `system`.

    `general` starts from `levels` by component, or else from the cheapest of `best-ibs`, `s-S`
    and `capped` under `review`. For another agent, `system` checks at once that it fits.
    """
    if one_of("pretrained agent", name, (*systems_with_agents(), GENERAL)) != GENERAL:
        if levels is not None:
            raise ValueError(f"levels are for general, and the agent of {name} has its own")
        return storage.load(FOLDER / name, system)
    if system is None:
        raise ValueError('general is bound to a system; call pretrained("general", system)')
    system = as_system(system)
    if unlearned := [name for name in _UNLEARNED if name in system.features]:
        warnings.warn(
            f"general was not trained under {in_words(unlearned)}. It costs about as much as best "
            "there on large systems, and can cost several percent more on small ones; compare it "
            "with best, or use agents.train",
            stacklevel=2,
        )
    return starts.general(read_weights(), system, review, levels)


def agent_named(name: str, system: System, *, review: str) -> Agent:
    """For the table's names: `general`, or `pretrained` for the agent of this very system."""
    check_handles(name, system)
    if name == GENERAL:
        return pretrained(GENERAL, system, review=review)
    if built_in := shipped_for(system):
        return pretrained(built_in)
    raise ValueError("pretrained agents exist for the built-in systems only; try general")


def shipped_for(system: System) -> str | None:
    """The name of the built-in system that equals this one, if it has an agent."""
    return next((name for name in systems_with_agents() if as_system(name) == system), None)

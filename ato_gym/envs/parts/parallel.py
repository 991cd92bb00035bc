"""`ATO-Parts-v0` for PettingZoo. Importing this loads that library."""

from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from ato_gym.envs.parts.base import COSTS_BY_COMPONENT
from ato_gym.envs.parts.encoding import BY_AGENT
from ato_gym.envs.parts.projections import LIMIT
from ato_gym.envs.parts.single import PartsEnv
from ato_gym.envs.parts.sources import Systems
from ato_gym.validation import Array, one_of

CREDITS = ("neighbours", "own", "team")


class ParallelParts(ParallelEnv[str, Array, Array]):  # type: ignore[misc]
    """The agent `component_j` sees row j of `components`, and takes entry j of the action.

    Where there are `recent_usage` and a `calendar`, its row of the one and all of the other follow.

    Agents are numbered since each episode may draw another system; `info["name"]` is the
    component's name there. `info` also has its three costs and the `cost_scale`. `state()` is all
    rows. A reward is minus a cost over that scale, by the `credit`:

    | credit | the cost of |
    |---|---|
    | `neighbours` | the components that share a product with it, itself included |
    | `own` | itself. These add up to the system's, but leave out the stock that it strands |
    | `team` | the system |
    """

    metadata = PartsEnv.metadata | {"name": "ato_parts_v0"}

    def __init__(self, system: Systems, credit: str, **arguments: Any) -> None:
        if arguments.get("allocation") == BY_AGENT:
            raise ValueError("allocation is 'agent', and components do not serve; name a rule")
        self._credit, self.env = one_of("credit", credit, CREDITS), PartsEnv(system, **arguments)
        self.render_mode, n = self.env.render_mode, self.env.encoding.sizes[0]
        self.possible_agents = [f"component_{j}" for j in range(n)]
        self.agents: list[str] = []
        self._rows: Array = np.empty(0)
        members: Any = self.env.observation_space
        blank = {name: np.zeros(space.shape) for name, space in members.items()}
        width = _rows_of(blank, n).shape[1]
        self.observation_spaces = {
            agent: spaces.Box(-LIMIT, LIMIT, (width,)) for agent in self.possible_agents
        }
        self.action_spaces = {agent: spaces.Box(-1, 1, (1,)) for agent in self.possible_agents}
        self.state_space = spaces.Box(-LIMIT, LIMIT, (n * width,))

    def observation_space(self, agent: str) -> spaces.Box:
        """A row of `components`; the same object at every call, as PettingZoo asks."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        """One number from −1 to 1; the same object at every call."""
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, Any]]:
        """PettingZoo asks that options which an environment does not know are passed over."""
        known = {name: value for name, value in (options or {}).items() if name == "system"}
        observation, info = self.env.reset(seed=seed, options=known)
        needs = 1.0 * (self.env.system.bom > 0)
        self.agents, itself = self.possible_agents[: len(needs)], np.eye(len(needs))
        charged = {"neighbours": needs @ needs.T + itself, "own": itself, "team": 1 + itself}
        self._charged = charged[self._credit] > 0
        return self._observations(observation), self._infos(info)

    def step(self, actions: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        """Take an action for each agent. All agents end together, with the episode."""
        if not self.agents:
            raise ValueError("no agent is left; call reset")
        joint = np.zeros(len(self.possible_agents))
        for j, agent in enumerate(self.agents):
            if np.size(actions.get(agent, ())) != 1:
                raise ValueError(f"the action of {agent} is {actions.get(agent)!r}; give a number")
            joint[j] = np.ravel(actions[agent])[0]
        observation, _, _, is_over, info = self.env.step(joint)
        costs = np.sum([info[name] for name in COSTS_BY_COMPONENT], axis=0)[: len(self.agents)]
        rewards = self._by_agent((self._charged @ costs / -info["cost_scale"]).tolist())
        ends = (dict.fromkeys(self.agents, flag) for flag in (False, is_over))
        answer = self._observations(observation), rewards, *ends, self._infos(info)
        self.agents = [] if is_over else self.agents
        return answer

    def state(self) -> Array:
        """All agents' observations as one flat array, for a central critic."""
        if not self._rows.size:
            raise ValueError("there is no state before the first episode; call reset")
        return self._rows.ravel().copy()

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    def _observations(self, observation: dict[str, Array]) -> dict[str, Array]:
        self._rows = _rows_of(observation, len(self.possible_agents))
        return self._by_agent(self._rows.copy())

    def _infos(self, info: dict[str, Any]) -> dict[str, Any]:
        return self._by_agent(
            {"name": name, "cost_scale": info["cost_scale"]}
            | {key: float(info[key][j]) for key in COSTS_BY_COMPONENT}
            for j, name in enumerate(self.env.system.components)
        )

    def _by_agent(self, values: Any) -> dict[str, Any]:
        return dict(zip(self.agents, values, strict=False))  # padding comes last


def _rows_of(observation: dict[str, Array], agents: int) -> Array:
    """Each agent's observation."""
    own = (name for name in ("components", "recent_usage") if name in observation)
    columns = [observation[name].reshape(agents, -1) for name in own]
    if "calendar" in observation:
        columns.append(np.tile(observation["calendar"], (agents, 1)))
    return np.hstack(columns)

"""An agent together with the wrappers that it was trained with."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.hosting import checks
from ato_gym.envs.hosting.hosts import Wrap, host_builder
from ato_gym.envs.hosting.predicting import Predictor
from ato_gym.envs.layers import encoding_of
from ato_gym.model.system import System
from ato_gym.simulation import Decision, State
from ato_gym.simulation.playing import Script, restart
from ato_gym.simulation.streams import stream_keys


class Wrapped:
    """A `model` with `predict`, and the function `wrap` that applies its training wrappers.

    It goes wherever a policy goes. `wrap` takes an environment and returns it wrapped. It may
    expect a single environment, a Gymnasium vector environment or a Stable-Baselines3 `VecEnv`,
    with the default spaces or with `units=True`, and it is called more than once. A model whose
    `predict` takes `action_masks` gets them from the wrappers' method of that name.

    Called on a `State` of periodic review, it decides as at the start of an episode. So only
    `evaluate`, `compare`, `rollout` and `benchmark` play a model or a wrapper with memory in full.
    """

    def __init__(self, model: Any, wrap: Wrap) -> None:
        if not hasattr(model, "predict"):
            raise ValueError(f"model is {model!r:.60}; give an agent with predict")
        if not callable(wrap):
            raise ValueError(f"wrap is {wrap!r:.60}; give a function that wraps an environment")
        self.model, self.wrap = model, wrap
        self._player: tuple[System, Player] | None = None

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        """Before each run: reset the model, if it has a `reset`."""
        restart(self.model, copies, rng)

    def __call__(self, state: State) -> Decision:
        copies, rng = len(state.backlog), np.random.default_rng(0)
        script = Script(stream_keys(rng, copies), None, rng, state)
        system, player = self._player or (None, None)
        is_new = player is None or system != state.system or player.host.copies != copies
        if player is None or is_new:
            player = Player(self, state.system, "periodic", copies, None)
            self._player = state.system, player
        player.begin(script)
        player.step()
        decision = Decision(player.host.block("ordered").T, player.host.block("served").T)
        for doubt in [*player.doubts, *_memory_doubts(player, script)] if is_new else ():
            warnings.warn(doubt, stacklevel=2)
        return decision

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_player": None}

    def __repr__(self) -> str:
        return f"Wrapped({type(self.model).__name__})"


class Player:
    """Plays a wrapped model on environments of its own, after checking that it fits them."""

    def __init__(
        self, agent: Wrapped, system: System, review: str, copies: int, encoding: Encoding | None
    ) -> None:
        self._model = model = agent.model
        encoding = encoding or encoding_of(model)
        self.host = host = host_builder(model, agent.wrap, system, review, encoding)(copies)
        checks.restore_meaning(model, host.outer)
        self.doubts = checks.check_agent(model, system, host, host.outer[0], host.has_masks)
        self._normalise, doubts = checks.normaliser_for(
            model, host.inner[0].spaces, host.observation_space, host.outer
        )
        self.doubts += doubts

    def begin(self, script: Script) -> None:
        """Start an episode from `script`, with the model's memory empty."""
        self.host.follow(script)
        self.observations = self.host.reset()
        masks = self.host.masks if self.host.has_masks else None
        self.predictor = Predictor(self._model, self.host.copies, self._normalise, masks)

    def step(self) -> None:
        """Play the model's actions. The host's simulators then hold what was ordered and served."""
        self.observations = self.host.step(self.predictor(self.observations))


def _memory_doubts(player: Player, script: Script) -> list[str]:
    """Without memory, a state looks the same after a step as after a reset."""
    stepped, remembers = player.observations, player.predictor.memory is not None
    states = [env.state for env in player.host.inner]
    for env, state in zip(player.host.inner, states, strict=True):
        env.follow(script._replace(keys=script.keys[: len(state.backlog)], state=state))
    if not remembers and data_equivalence(stepped, player.host.reset()):
        return []
    return [
        "this model or its wrappers have memory, which a call on a State starts afresh; "
        "to play it over time, give it to evaluate or rollout as it is"
    ]

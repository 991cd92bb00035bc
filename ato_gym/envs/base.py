"""What the single and the vector environment share: a simulator behind a pair of spaces."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium.envs.registration import EnvSpec

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.spaces import spaces_for
from ato_gym.envs.specs import Spec, encoding_from_json, system_from_json
from ato_gym.envs.text import as_text, last_step
from ato_gym.files import SystemLike, as_system
from ato_gym.simulation import State, simulator_for
from ato_gym.validation import Array, one_of

RENDER_MODES = ["ansi", "rgb_array", "human"]
RENDER_FPS = 4


class Script(NamedTuple):
    """What every reset starts from while an environment is being scored.

    `keys` are the copies' streams, and `demand` a history that takes their place. `rng` is for all
    else that is left to chance, and knows nothing of those customers.
    """

    keys: Array
    demand: Any
    rng: np.random.Generator
    state: State | None = None


class EnvBase:
    """`simulator` and `spaces` are for this package's own wrappers and drivers."""

    review = "periodic"
    render_mode: str | None
    np_random: np.random.Generator
    _spec: Spec | None = None

    def _build(
        self,
        system: SystemLike,
        copies: int,
        units: bool,
        encoding: Encoding | None,
        render_mode: str | None,
    ) -> None:
        self.system = as_system(system_from_json(system))
        self.render_mode = render_mode and one_of("render_mode", render_mode, RENDER_MODES)
        self.simulator = simulator_for(self.review)(self.system, copies)
        self.spaces = spaces_for(self.system, self.review, units, encoding_from_json(encoding))
        self._continuous = self.review == "continuous"
        self._has_features = bool(self.system.features)
        self._seeded = False
        self._viewer: Any = None
        self._script: Script | None = None

    @property
    def state(self) -> State:
        """The present state in units, as a policy takes it."""
        return self.simulator.state()

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = None if spec is None else Spec.of(spec)

    def follow(self, script: Script) -> None:
        """Start every reset from `script`, and keep its customers from any copy of this object."""
        self._script = script
        self.np_random = self.simulator.secrecy = script.rng

    def _start(self, keys: Array | None, which: Array | None, options: dict[str, Any]) -> None:
        """Reset the copies in the mask `which`, or all, and give them the streams `keys`."""
        for name in options:
            one_of("reset option", name, ("state", "demand"))
        simulator, state, scripted = self.simulator, options.get("state"), None
        if self._script is not None:
            keys, scripted, _, state = self._script
        if keys is not None:
            chosen = slice(None) if which is None else which
            simulator.streams[chosen], self._seeded = keys[chosen], True
        # A script's history begins with the reset's own demand, and an option's with the first
        # step.
        simulator.replay(scripted, which)
        simulator.reset(which, state)
        if options.get("demand") is not None:
            simulator.replay(options["demand"], which)

    def _observe_all(self) -> Any:
        if self.render_mode == "human":
            self.render_copy(0)
        return self.spaces.read(self.simulator)

    def render_copy(self, copy: int) -> Any:
        """One copy's picture or text, in the environment's `render_mode`."""
        if self.render_mode is None:
            return None
        if self.render_mode == "ansi":
            return as_text(self.simulator, copy)
        if self._viewer is None:
            from ato_gym.envs.viewer import Viewer

            self._viewer = Viewer(self.system, window=self.render_mode == "human", fps=RENDER_FPS)
        return self._viewer.show(self.state, copy, last_step(self.simulator, copy))

    def _close_viewer(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        # A planner may look ahead on a copy, but the simulator's `secrecy` hides who will come.
        return vars(self) | {"_viewer": None, "_script": None}

"""What the single and the vector environment share: a simulator behind a pair of spaces."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium.envs.registration import EnvSpec

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.specs import Spec, encoding_from_json, system_from_json
from ato_gym.envs.units import Units
from ato_gym.files import SystemLike, as_system
from ato_gym.simulation import State, simulator_for
from ato_gym.simulation.customers import stream_keys
from ato_gym.system import System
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


def spaces_for(system: System, review: str, units: bool, encoding: Any) -> Encoding | Units:
    if encoding is None:
        return Units(system, review) if units else Encoding(system, review)
    if units or not isinstance(encoding, Encoding):
        raise ValueError(f"encoding is {encoding!r:.60}; give an Encoding, and not units=True too")
    encoding._check_fits(system, review)
    return encoding


class EnvBase:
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
        self._simulator = simulator_for(self.review)(self.system, copies)
        self._spaces = spaces_for(self.system, self.review, units, encoding_from_json(encoding))
        self._continuous = self.review == "continuous"
        self._seeded = False
        self._viewer: Any = None
        self._script: Script | None = None
        n, m = self.system.bom.shape
        self._outcome = slice(self._simulator.rows["demand"].start, None)
        self._demand, self._served, self._ordered = slice(m), slice(-n - m, -n), slice(-n, None)

    @property
    def state(self) -> State:
        """The present state in units, as a policy takes it."""
        return self._simulator.state()

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = None if spec is None else Spec.of(spec)

    def follow(self, script: Script) -> None:
        """Start every reset from `script`, and keep its customers from any copy of this object."""
        self._script, self.np_random = script, script.rng

    def _start(self, keys: Array | None, which: Array | None, options: dict[str, Any]) -> None:
        """Reset the copies in the mask `which`, or all, and give them the streams `keys`."""
        for name in options:
            one_of("reset option", name, ("state", "demand"))
        simulator, state, scripted = self._simulator, options.get("state"), None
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

    def render_copy(self, copy: int) -> Any:
        """One copy's picture or text, in the environment's `render_mode`."""
        if self.render_mode is None:
            return None
        if self.render_mode == "ansi":
            from ato_gym.envs.text import as_text

            return as_text(self.state, copy)
        if self._viewer is None:
            from ato_gym.envs.viewer import Viewer

            self._viewer = Viewer(self.system, window=self.render_mode == "human", fps=RENDER_FPS)
        return self._viewer.show(self.state, copy)

    def _close_viewer(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        attributes = vars(self) | {"_viewer": None}
        if self._script is None:
            return attributes
        # A planner may look ahead on a copy, but only at customers that might come.
        keys = stream_keys(self._script.rng, self._simulator.copies)
        return attributes | {"_script": None, "_simulator": self._simulator.with_other_future(keys)}

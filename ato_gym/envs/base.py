"""What the single and the vector environment share: a simulator behind a pair of spaces."""

from typing import Any

import numpy as np

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.rendering import Rendering
from ato_gym.envs.spaces import spaces_for
from ato_gym.envs.specs import HasSpec, encoding_from_json, system_from_json
from ato_gym.envs.text import Snapshot
from ato_gym.loading import SystemLike
from ato_gym.model.demand import Regimes
from ato_gym.model.demand.history import History
from ato_gym.simulation import Decision, State, simulator_for
from ato_gym.simulation.playing import Script
from ato_gym.validation import Array, one_of


class EnvBase(HasSpec, Rendering):
    """`simulator` and `spaces` are for this package's own wrappers and drivers."""

    review = "periodic"
    _tells_regime = False  # older pickles have no regimes
    np_random: np.random.Generator

    def _build(
        self,
        system: SystemLike,
        copies: int,
        units: bool,
        encoding: Encoding | None,
        render_mode: str | None,
    ) -> None:
        self.system = system_from_json(system)
        self._render_as(render_mode)
        self.simulator = simulator_for(self.review)(self.system, copies)
        self.spaces = spaces_for(self.system, self.review, units, encoding_from_json(encoding))
        self._continuous = self.review == "continuous"
        self._has_features = bool(self.system.features)
        self._tells_regime = isinstance(self.system.demand, Regimes)
        self._seeded = False
        self._script: Script | None = None

    @property
    def state(self) -> State:
        """The present state in units, as a policy takes it."""
        return self.simulator.state()

    @property
    def observation_names(self) -> tuple[str, ...]:
        """A name for each entry of a default observation; see `Encoding`."""
        if not isinstance(self.spaces, Encoding):
            raise AttributeError("observation_names are for the default spaces; a Dict has keys")
        return self.spaces.observation_names

    def follow(self, script: Script) -> None:
        """Start every reset from `script`, and keep its customers from any copy of this object."""
        self._script = script
        self.np_random = self.simulator.secrecy = script.rng

    def _start(self, keys: Array | None, which: Array | None, options: dict[str, Any]) -> None:
        """Reset the copies in the mask `which`, or all, and give them the streams `keys`."""
        for name in options:
            one_of("reset option", name, ("state", "demand"))
        simulator = self.simulator
        if self._script is not None:
            self._script.play_on(simulator, which)
            self._seeded = True
        else:
            if keys is not None:
                chosen = slice(None) if which is None else which
                simulator.streams[chosen], self._seeded = keys[chosen], True
            demand, state = options.get("demand"), options.get("state")
            if isinstance(demand, History) and state is None:  # its first day is the reset's
                simulator.replay(demand, which)
                simulator.reset(which)
                return
            simulator.replay(None, which)
            simulator.reset(which, state)
        # A script's history begins with the reset's own demand; an option's begins a step later.
        if options.get("demand") is not None:
            simulator.replay(options["demand"], which)

    def _submit(self, actions: Any) -> None:
        """Hand the simulator the next step's decision: a `Decision`, or actions in the spaces."""
        if type(actions) is Decision:
            self.simulator.submit(actions)
        else:
            self.spaces.write(self.simulator, actions)

    def _observe_all(self) -> Any:
        if self.render_mode == "human":
            self.render_copy(0)
        return self.spaces.read(self.simulator)

    def _regimes(self) -> Array:
        """For `info`. While an agent is scored, its wrappers get −1 for a hidden regime."""
        if self._script is not None and self.system.demand.is_hidden:
            return np.full(self.simulator.copies, -1)
        return self.simulator.regime.copy()

    def _snapshot(self, copy: int) -> Snapshot:
        return Snapshot(self.state, self.simulator.rates, self.simulator.lost, copy)

    def __getstate__(self) -> dict[str, Any]:
        # A planner may look ahead on a copy, but the simulator's `secrecy` hides who will come.
        return super().__getstate__() | {"_script": None}

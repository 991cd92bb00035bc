"""What the single and the vector environment share: a simulator behind a pair of spaces."""

from typing import Any

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.units import Units
from ato_gym.files import SystemLike, as_system
from ato_gym.simulation import State, simulator_for
from ato_gym.system import System
from ato_gym.validation import Array, one_of

RENDER_MODES = ["ansi", "rgb_array", "human"]
RENDER_FPS = 4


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

    def _build(
        self,
        system: SystemLike,
        copies: int,
        units: bool,
        encoding: Encoding | None,
        render_mode: str | None,
    ) -> None:
        self.system = as_system(system)
        self.render_mode = render_mode and one_of("render_mode", render_mode, RENDER_MODES)
        self._simulator = simulator_for(self.review)(self.system, copies)
        self._spaces = spaces_for(self.system, self.review, units, encoding)
        self._continuous = self.review == "continuous"
        self._seeded = False
        self._viewer: Any = None
        # `evaluate` sets the streams and the history that every reset must start from.
        self._script: tuple[Array, Any] | None = None
        n, m = self.system.bom.shape
        self._outcome = slice(self._simulator.rows["demand"].start, None)
        self._demand, self._served, self._ordered = slice(m), slice(-n - m, -n), slice(-n, None)

    @property
    def state(self) -> State:
        """The present state in units, as a policy takes it."""
        return self._simulator.state()

    def _start(self, keys: Array | None, which: Array | None, options: dict[str, Any]) -> None:
        simulator = self._simulator
        for name in options:
            one_of("reset option", name, ("state", "demand"))
        history = None
        if self._script is not None:
            keys, history = self._script
        if keys is not None:
            chosen = slice(None) if which is None else which
            simulator.streams[chosen], self._seeded = keys[chosen], True
        simulator.replay(history)
        simulator.reset(which, options.get("state"))
        if options.get("demand") is not None:
            simulator.replay(options["demand"])

    def _render(self) -> Any:
        if self.render_mode is None:
            return None
        if self.render_mode == "ansi":
            from ato_gym.envs.text import as_text

            return as_text(self.state)
        if self._viewer is None:
            from ato_gym.envs.viewer import Viewer

            self._viewer = Viewer(self.system, window=self.render_mode == "human", fps=RENDER_FPS)
        return self._viewer.show(self.state)

    def _close_viewer(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewer": None}

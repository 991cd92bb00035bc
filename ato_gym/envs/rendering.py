"""The render modes, for every environment."""

from typing import Any

from ato_gym.envs.text import Snapshot, as_text, last_step
from ato_gym.validation import one_of

RENDER_MODES = ["ansi", "rgb_array", "human"]
RENDER_FPS = 4


class Rendering:
    """Gives an environment its render modes. The environment supplies `_snapshot`."""

    render_mode: str | None
    _viewer: Any = None

    def _render_as(self, mode: str | None) -> None:
        self.render_mode = mode and one_of("render_mode", mode, RENDER_MODES)

    def _snapshot(self, copy: int) -> Snapshot:
        raise NotImplementedError

    def render(self) -> Any:
        """The picture or text of the first copy, which is a single environment's only one."""
        return self.render_copy(0)

    def render_copy(self, copy: int) -> Any:
        """One copy's picture or text, in the environment's `render_mode`."""
        if self.render_mode is None:
            return None
        snapshot = self._snapshot(copy)
        if self.render_mode == "ansi":
            return as_text(snapshot)
        system = snapshot.state.system
        if self._viewer is None or self._viewer.system != system:
            from ato_gym.envs.viewer import Viewer

            self._close_viewer()
            self._viewer = Viewer(system, window=self.render_mode == "human", fps=RENDER_FPS)
        return self._viewer.show(snapshot.state, snapshot.copy, last_step(snapshot))

    def _close_viewer(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewer": None}

"""The render modes, for every environment."""

from typing import Any

from ato_gym.envs.text import Shown, as_text, last_step
from ato_gym.validation import one_of

RENDER_MODES = ["ansi", "rgb_array", "human"]
RENDER_FPS = 4


class Rendering:
    render_mode: str | None
    _viewer: Any = None

    def _render_as(self, mode: str | None) -> None:
        self.render_mode = mode and one_of("render_mode", mode, RENDER_MODES)

    def _shown(self, copy: int) -> tuple[Shown, int]:
        """What holds this copy, and its place there."""
        raise NotImplementedError

    def render_copy(self, copy: int) -> Any:
        """One copy's picture or text, in the environment's `render_mode`."""
        if self.render_mode is None:
            return None
        shown, place = self._shown(copy)
        if self.render_mode == "ansi":
            return as_text(shown, place)
        if self._viewer is None or self._viewer.system != shown.system:
            from ato_gym.envs.viewer import Viewer

            self._close_viewer()
            self._viewer = Viewer(shown.system, window=self.render_mode == "human", fps=RENDER_FPS)
        return self._viewer.show(shown.state(), place, last_step(shown, place))

    def _close_viewer(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewer": None}

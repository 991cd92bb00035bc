"""The `rgb_array` and `human` renderings: pipelines flow into stock, beside the backlogs."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ato_gym.messages import printable
from ato_gym.model.system import System, most_at_stake
from ato_gym.simulation import State
from ato_gym.validation import Array

_SHOWN = 24
# Pipelines up to this long have their units written in each slot.
_LONGEST_LABELLED = 12
# The figure's width in inches; and its height, in lines of this many inches.
_WIDTH, _LINE, _LEAST_LINES, _MARGIN_LINES, _DPI = 8, 0.16, 18, 10, 100
_BLUE, _ORANGE = "#3978b5", "#dd8433"


class Viewer:
    """Draws one copy at a time. Of a large system it shows the items with most at stake."""

    def __init__(self, system: System, *, window: bool, fps: int) -> None:
        self.system = system
        self._components, self._products = most_at_stake(system, _SHOWN)
        self._window, self._pause = window, 1 / fps
        items = max(len(self._components), len(self._products))
        size = _WIDTH, _LINE * max(_LEAST_LINES, _MARGIN_LINES + items)
        if window:
            from matplotlib import pyplot

            self._figure: Any = pyplot.figure("ato-gym", size, _DPI)
            pyplot.show(block=False)
        else:
            self._figure = FigureCanvasAgg(Figure(size, _DPI)).figure
        pipelines, stock, backlog = self._figure.subplots(1, 3, width_ratios=(3, 2, 2))
        self._lay_out_pipelines(pipelines, system)
        high_stock = (system.mean_usage + 3 * system.lead_time_sd)[self._components]
        high_backlog = (system.demand.mean + 4 * np.sqrt(system.demand.variance))[self._products]
        self._bars = [
            _bars(stock, "on hand", high_stock, _BLUE),
            _bars(backlog, "backlog", high_backlog, _ORANGE),
        ]
        _label_rows(pipelines, [system.components[j] for j in self._components])
        _label_rows(backlog, [system.products[i] for i in self._products])
        for axes in (pipelines, stock, backlog):
            axes.spines[["top", "right"]].set_visible(False)
        # An axis grows with the peaks of the copy on show, and never shrinks.
        self._first_limits = [axes.get_xlim()[1] for axes in (stock, backlog)]
        self._limits: dict[int, Array] = {}
        self._clock = self._figure.suptitle("time")
        self._figure.tight_layout()

    def _lay_out_pipelines(self, axes: Any, system: System) -> None:
        """A cell for each component and slot, which darkens with its order."""
        slots, leads = int(np.ceil(system.lead_times.max())), system.lead_times[self._components]
        self._beyond = np.arange(slots) >= np.ceil(leads)[:, None]
        large_order = system.mean_usage + 2 * system.usage_sd
        self._scale = np.maximum(large_order, 1)[self._components, None]
        self._cells = axes.imshow(
            self._beyond,
            "Blues",
            vmin=-0.1,
            vmax=1.6,
            aspect="auto",
            interpolation="nearest",
            extent=(0.5, slots + 0.5, len(leads) - 0.5, -0.5),
        )
        self._counts = {
            (j, k): axes.text(k + 1, j, "", ha="center", va="center", size=9)
            for j, k in np.argwhere(~self._beyond & (slots <= _LONGEST_LABELLED))
        }
        axes.invert_xaxis()
        axes.locator_params("x", integer=True)
        axes.set_title("on order, by periods to arrival", size=10)

    def show(self, state: State, copy: int, remark: str = "") -> Array | None:
        """Draw one copy, with `remark` after the time. Gives the pixels, or None in a window."""
        pipeline = state.pipeline[copy, self._components]
        self._cells.set_data(np.ma.array(pipeline / self._scale, mask=self._beyond))
        for place, label in self._counts.items():
            label.set_text(str(pipeline[place] or ""))
        units = state.on_hand[copy, self._components], state.backlog[copy, self._products]
        peaks = [values.max() for values in units]
        self._limits[copy] = np.maximum(self._limits.get(copy, self._first_limits), peaks)
        for bars, values, limit in zip(self._bars, units, self._limits[copy], strict=True):
            bars[0].axes.set_xlim(0, limit)
            for bar, value in zip(bars, values, strict=True):
                bar.set_width(value)
        self._clock.set_text(f"time {state.time[copy]:.6g}{remark}")
        self._figure.canvas.draw()
        if self._window:
            self._figure.canvas.start_event_loop(self._pause)
            return None
        return np.array(self._figure.canvas.buffer_rgba())[..., :3].copy()

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window:
            from matplotlib import pyplot

            pyplot.close(self._figure)


def _bars(axes: Any, title: str, usual_peaks: Array, colour: str) -> Any:
    bars = axes.barh(range(len(usual_peaks)), 0, color=colour)
    axes.set(xlim=(0, max(usual_peaks.max(), 4)), ylim=(len(usual_peaks) - 0.5, -0.5), yticks=[])
    axes.set_title(title, size=10)
    return bars


def _label_rows(axes: Any, names: list[str]) -> None:
    labels = [printable(name, 16) for name in names]
    axes.set_yticks(range(len(names)), labels, size=8, parse_math=False)

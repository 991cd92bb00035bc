"""The `rgb_array` and `human` renderings: pipelines flow into stock, beside the backlogs."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ato_gym.envs.text import printable
from ato_gym.simulation import State
from ato_gym.system import System
from ato_gym.validation import Array

_SHOWN = 24


class Viewer:
    """Draws one copy at a time. Of a large system it shows the items with most at stake."""

    def __init__(self, system: System, *, window: bool, fps: int) -> None:
        self._parts = np.sort(np.argsort(-system.holding_costs * system._usage_sd)[:_SHOWN])
        self._goods = np.sort(np.argsort(-system.backlog_costs * system.demand.mean)[:_SHOWN])
        self._window, self._pause = window, 1 / fps
        size = 8, 0.16 * max(18, 10 + max(len(self._parts), len(self._goods)))
        if window:
            from matplotlib import pyplot

            self._figure: Any = pyplot.figure("ato-gym", size, 100)
            pyplot.show(block=False)
        else:
            self._figure = FigureCanvasAgg(Figure(size, 100)).figure
        self._lay_out(system)

    def _lay_out(self, system: System) -> None:
        parts, goods, leads = self._parts, self._goods, np.ceil(system.lead_times[self._parts])
        line, stock, backlog = self._figure.subplots(1, 3, width_ratios=(3, 2, 2))
        self._beyond = np.arange(np.ceil(system.lead_times.max())) >= leads[:, None]
        self._scale = np.maximum(system._usage + 2 * system._usage_sd, 1)[parts, None]
        extent = 0.5, self._beyond.shape[1] + 0.5, len(parts) - 0.5, -0.5
        self._cells = line.imshow(
            self._beyond,
            "Blues",
            vmin=-0.1,
            vmax=1.6,
            aspect="auto",
            interpolation="nearest",
            extent=extent,
        )
        self._counts = {
            (j, k): line.text(k + 1, j, "", ha="center", va="center", size=9)
            for j, k in np.argwhere(~self._beyond & (self._beyond.shape[1] <= 12))
        }
        line.invert_xaxis()
        line.locator_params("x", integer=True)
        line.set_title("on order, by periods to arrival", size=10)
        spread = (system._usage + 3 * system._usage_sd * np.sqrt(system.lead_times))[parts]
        waiting = (system.demand.mean + 4 * np.sqrt(system.demand._baskets.variance))[goods]
        self._bars = []
        for axes, title, most, colour in (
            (stock, "on hand", spread, "#3978b5"),
            (backlog, "backlog", waiting, "#dd8433"),
        ):
            self._bars.append(axes.barh(range(len(most)), 0, color=colour))
            axes.set(xlim=(0, max(most.max(), 4)), ylim=(len(most) - 0.5, -0.5), yticks=[])
            axes.set_title(title, size=10)
        for axes, names, shown in (
            (line, system.components, parts),
            (backlog, system.products, goods),
        ):
            labels = [printable(names[k], 16) for k in shown]
            axes.set_yticks(range(len(shown)), labels, size=8, parse_math=False)
        for axes in (line, stock, backlog):
            axes.spines[["top", "right"]].set_visible(False)
        # An axis grows with the peaks of the copy on show, and never shrinks.
        self._first_limits = [axes.get_xlim()[1] for axes in (stock, backlog)]
        self._limits: dict[int, Array] = {}
        self._clock = self._figure.suptitle("time")
        self._figure.tight_layout()

    def show(self, state: State, copy: int) -> Array | None:
        pipeline = state.pipeline[copy, self._parts]
        self._cells.set_data(np.ma.array(pipeline / self._scale, mask=self._beyond))
        for place, label in self._counts.items():
            label.set_text(str(pipeline[place] or ""))
        units = state.on_hand[copy, self._parts], state.backlog[copy, self._goods]
        peaks = [values.max() for values in units]
        self._limits[copy] = np.maximum(self._limits.get(copy, self._first_limits), peaks)
        for bars, values, limit in zip(self._bars, units, self._limits[copy], strict=True):
            bars[0].axes.set_xlim(0, limit)
            for bar, value in zip(bars, values, strict=True):
                bar.set_width(value)
        self._clock.set_text(f"time {state.time[copy]:.6g}")
        self._figure.canvas.draw()
        if self._window:
            self._figure.canvas.start_event_loop(self._pause)
            return None
        return np.array(self._figure.canvas.buffer_rgba())[..., :3].copy()

    def close(self) -> None:
        if self._window:
            from matplotlib import pyplot

            pyplot.close(self._figure)

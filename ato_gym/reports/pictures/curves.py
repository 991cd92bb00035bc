"""Learning curves. A curve has a row (steps, cost, 95% half-width) for each time it was scored."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ato_gym.intervals import half_width
from ato_gym.reports.pictures.canvas import (
    BLUE,
    DARK,
    ORANGE,
    add_legend,
    label_for,
    new_picture,
    open_frame,
    save,
    styles,
)
from ato_gym.validation import Array

# A picture shows the costs within so many times the curves' own range. One run's picture shows at
# least this share of its cost.
_CURVE_MARGIN, _LEAST_MARGIN = 1.0, 0.02
_LINE_STYLES = ("-", "--", ":", "-.")


def over_seeds(
    methods: Mapping[str, Sequence[Array]], lines: Mapping[str, float], title: str = ""
) -> Figure:
    """Each method's curves, one for each training seed, and a level line for each other cost."""
    figure = new_picture(3.6)
    axes = open_frame(figure.subplots())
    for (name, curves), style in zip(methods.items(), styles(len(methods)), strict=True):
        colour = style["color"]
        steps, mean, error = mean_curve(curves)
        label = f"{label_for(name)}, mean of {len(curves)} seeds" if curves[1:] else label_for(name)
        axes.plot(steps, mean, label=label, markersize=3, **style)
        axes.fill_between(steps, mean - error, mean + error, color=colour, alpha=0.15, linewidth=0)
        for curve in curves if curves[1:] else ():
            axes.plot(curve[:, 0], curve[:, 1], color=colour, linewidth=0.5, alpha=0.7)
    for (name, cost), dashes in zip(lines.items(), cycle(_LINE_STYLES)):
        axes.axhline(cost, color=DARK, linestyle=dashes, linewidth=1, label=label_for(name))
    # The interval over two seeds is very wide. It may run off the picture, and not flatten it.
    costs = np.concatenate(
        [[*lines.values()], *(c[:, 1] for seeds in methods.values() for c in seeds)]
    )
    if margin := _CURVE_MARGIN * np.ptp(costs):
        axes.set_ylim(*np.clip(axes.get_ylim(), costs.min() - margin, costs.max() + margin))
    axes.set(xlabel="training steps", ylabel="cost per period, with 95% interval")
    axes.set_title(label_for(title), size="medium")
    axes.xaxis.set_major_formatter(EngFormatter())
    add_legend(figure)
    return figure


def mean_curve(curves: Sequence[Array]) -> tuple[Array, Array, Array]:
    """The steps, the mean cost over the seeds, and its half-width.

    The steps are the first curve's, as far as all curves reach, and the other curves are
    interpolated there. Seeds are usually scored on the same customers, so the scores' own
    half-width does not shrink with their number. It is added in squares to that over the seeds.
    """
    start, end = max(curve[0, 0] for curve in curves), min(curve[-1, 0] for curve in curves)
    steps = np.unique(curves[0][:, 0].clip(start, end))
    costs, errors = (
        np.array([np.interp(steps, curve[:, 0], curve[:, column]) for curve in curves])
        for column in (1, 2)
    )
    between_seeds = [half_width(at_step) if curves[1:] else 0.0 for at_step in costs.T]
    return steps, costs.mean(axis=0), np.hypot(between_seeds, errors.mean(axis=0))


def save_learning_curve(
    curve: Any, policies: dict[str, float], bounds: dict[str, float], path: Path
) -> None:
    """Draw the `curve`, rows of (steps, cost, half-width), with a line for each other cost.

    The scale is that of the curve. A cost far outside it is only named in the legend.
    """
    figure = new_picture(4, width=7.5)
    axes = open_frame(figure.subplots())
    steps, costs, errors = np.transpose(curve)
    axes.plot(steps, costs, "o-", color=BLUE, markersize=4, label="agent, on the tuning seed")
    axes.fill_between(steps, costs - errors, costs + errors, color=BLUE, alpha=0.2, linewidth=0)
    kept = costs.argmin()
    axes.plot(steps[kept], costs[kept], "*", color=BLUE, markersize=13, label="the agent kept")
    low, high = (costs - errors).min(), (costs + errors).max()
    margin = max(_CURVE_MARGIN * (high - low), _LEAST_MARGIN * low)
    for lines, colour in ((policies, ORANGE), (bounds, DARK)):
        for (name, cost), style in zip(lines.items(), _LINE_STYLES, strict=False):
            label = f"{'IBS' if name == 'ibs' else name}: {cost:,.5g}"
            if low - margin <= cost <= high + margin:
                axes.axhline(cost, color=colour, linestyle=style, linewidth=1.2, label=label)
            else:
                axes.plot([], [], " ", label=f"{label}, far {'above' if cost > high else 'below'}")
    axes.set(xlabel="training steps", ylabel="cost per period")
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.set_title("The level lines are scores on other customers", size=9)
    figure.legend(loc="outside right upper", frameon=False)
    save(figure, path)

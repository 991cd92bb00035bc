"""The pictures that the commands save."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from ato_gym.files.atomic import replacing

_BLUE, _ORANGE, _DARK = "#3978b5", "#dd8433", "#1d2733"
# A learning curve shows the costs within so many times its own range, or this share of its cost.
_CURVE_MARGIN, _LEAST_MARGIN = 1.0, 0.02


def learning_curve(
    curve: Any, policies: dict[str, float], bounds: dict[str, float], path: Path
) -> None:
    """Draw the `curve`, rows of (steps, cost, half-width), with a line for each other cost.

    The scale is that of the curve. A cost far outside it is only named in the legend.
    """
    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.subplots()
    steps, costs, errors = np.transpose(curve)
    axes.plot(steps, costs, "o-", color=_BLUE, markersize=4, label="agent, on the tuning seed")
    axes.fill_between(steps, costs - errors, costs + errors, color=_BLUE, alpha=0.2, linewidth=0)
    kept = costs.argmin()
    axes.plot(steps[kept], costs[kept], "*", color=_BLUE, markersize=13, label="the agent kept")
    low, high = (costs - errors).min(), (costs + errors).max()
    margin = max(_CURVE_MARGIN * (high - low), _LEAST_MARGIN * low)
    for lines, colour in ((policies, _ORANGE), (bounds, _DARK)):
        for (name, cost), style in zip(lines.items(), ("-", "--", ":", "-."), strict=False):
            label = f"{'IBS' if name == 'ibs' else name}: {cost:,.5g}"
            if low - margin <= cost <= high + margin:
                axes.axhline(cost, color=colour, linestyle=style, linewidth=1.2, label=label)
            else:
                axes.plot([], [], " ", label=f"{label}, far {'above' if cost > high else 'below'}")
    axes.set(xlabel="training steps", ylabel="cost per period")
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.set_title("The level lines are scores on other customers", size=9)
    figure.legend(loc="outside right upper", frameon=False)
    _save(figure, path)


def study(rows: list[dict[str, Any]], review: str, path: Path) -> None:
    """Draw the gap of IBS and its two parts, in a panel for each experiment of the study."""
    figure = Figure((12, 3.8), layout="constrained")
    titles = {
        "ratio": f"Theorem 2, Corollary 1: $L_1 = {rows[0]['shortest']}$",
        "fixed differences": "Corollary 2: differences fixed",
        "fixed ratio": "Ratio fixed at 2",
    }
    for axes, (experiment, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        points = [row for row in rows if row["experiment"] == experiment]
        by_ratio = experiment == "ratio"
        x = [row["longest"] / row["shortest"] if by_ratio else row["shortest"] for row in points]
        for name, colour, style in (
            ("gap", _DARK, "o-"),
            ("mismatch", _BLUE, ".--"),
            ("allocation", _ORANGE, ".--"),
        ):
            values, errors = ([row[key] for row in points] for key in (name, f"{name}_error"))
            axes.errorbar(x, values, errors, fmt=style, color=colour, label=name, markersize=4)
        if not by_ratio:
            axes.set_xscale("log", base=2)
            axes.set_xticks(x, map(str, x))
        axes.set(title=title, xlabel="$L_K / L_1$" if by_ratio else "$L_1$")
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    figure.axes[0].set_ylabel(f"IBS above C*, {review} review")
    figure.axes[0].legend(frameon=False)
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110)

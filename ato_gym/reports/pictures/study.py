"""The picture of `ato-gym study`."""

from pathlib import Path
from typing import Any

from matplotlib.ticker import PercentFormatter

from ato_gym.reports.pictures.canvas import BLUE, DARK, ORANGE, new_picture, open_frame, save


def save_study(rows: list[dict[str, Any]], review: str, path: Path) -> None:
    """Draw the gap of IBS and its two parts, in a panel for each experiment of the study."""
    figure = new_picture(3.8, width=12)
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
            ("gap", DARK, "o-"),
            ("mismatch", BLUE, ".--"),
            ("allocation", ORANGE, ".--"),
        ):
            values, errors = ([row[key] for row in points] for key in (name, f"{name}_error"))
            axes.errorbar(x, values, errors, fmt=style, color=colour, label=name, markersize=4)
        if not by_ratio:
            axes.set_xscale("log", base=2)
            axes.set_xticks(x, map(str, x))
        open_frame(axes).set(title=title, xlabel="$L_K / L_1$" if by_ratio else "$L_1$")
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    figure.axes[0].set_ylabel(f"IBS above C*, {review} review")
    figure.axes[0].legend(frameon=False)
    save(figure, path)

"""A policy's order against two entries of the state, as a map of colours."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ato_gym.reports.pictures.canvas import PAPER_WIDTH, label_for, new_picture
from ato_gym.simulation.slices import OrderMap

_PANELS_IN_A_ROW = 3
# So many characters fit above a panel.
_TITLE_WIDTH = 18
# In inches: a panel's side, and what the labels and the colour bar add.
_PANEL, _FRAME = 2.2, 1.0
# Orders of 0 lie below this end of the colour scale, and are white.
_LEAST_ORDER = 0.5


def order_maps(maps: Mapping[str, OrderMap], title: str = "") -> Figure:
    """A panel for each policy. All maps are over the same states, and share one colour scale."""
    first = next(iter(maps.values()))
    columns = min(len(maps), _PANELS_IN_A_ROW)
    rows = math.ceil(len(maps) / columns)
    figure = new_picture(_FRAME + _PANEL * rows, min(PAPER_WIDTH, 2 * _FRAME + _PANEL * columns))
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    colours = colormaps["viridis_r"].with_extremes(under="white")
    largest = max(1, *(np.max(each.orders) for each in maps.values()))
    for axes, (name, each) in zip(panels, maps.items(), strict=False):
        mesh = axes.pcolormesh(
            each.x_values,
            each.y_values,
            each.orders,
            cmap=colours,
            vmin=_LEAST_ORDER,
            vmax=largest,
            shading="nearest",
            edgecolors="face",
            linewidth=0.3,  # or a PDF viewer shows seams between the cells
        )
        axes.set_title(label_for(name, _TITLE_WIDTH), size="medium")
        axes.locator_params(integer=True, nbins=5)
    for axes in panels[len(maps) :]:
        axes.remove()
    label = f"order of {label_for(first.component)}; white is none"
    figure.colorbar(
        mesh, ax=list(panels[: len(maps)]), label=label, ticks=MaxNLocator(integer=True)
    )
    figure.supxlabel(label_for(first.x), size="medium")
    figure.supylabel(label_for(first.y), size="medium")
    if title:
        figure.suptitle(
            f"{label_for(title)}\nall other entries at usual values, at time 0", size="small"
        )
    return figure

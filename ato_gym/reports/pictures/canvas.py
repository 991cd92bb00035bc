"""What all pictures share: their size, their colours, and how they become files."""

import io
import textwrap
import warnings
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ato_gym.files.atomic import write_bytes
from ato_gym.messages import printable

BLUE, ORANGE, DARK, GREY = "#3978b5", "#dd8433", "#1d2733", "#9aa5b1"
# The text width of a one-column paper, in inches.
PAPER_WIDTH = 6.5
# The colours are Okabe and Ito's, which colour-blind readers can tell apart. The markers do the
# same for grey print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "osD^vPX"
_DOTS_PER_INCH = 110
# A name is cut to so many characters. About so many of a legend's fit across a picture.
_LONGEST_LABEL, _LEGEND_WIDTH = 60, 76
# A legend's marker and spacing take as much room as so many characters.
_MARKER_WIDTH = 8
# Many publishers refuse matplotlib's usual Type 3 fonts.
_TRUE_TYPE = 42


class Picture(Figure):
    """A `Figure` that a notebook shows even if pyplot has never been used."""

    def _repr_png_(self) -> bytes:
        return as_bytes(self, "png")


def new_picture(height: float, width: float = PAPER_WIDTH) -> Picture:
    """An empty picture of this size in inches."""
    return Picture((width, height), layout="constrained")


def open_frame(axes: Axes) -> Axes:
    """The same axes, without their upper and right edges."""
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def styles(count: int) -> list[dict[str, Any]]:
    """A colour and a marker for each of so many lines."""
    pairs = zip(range(count), cycle(_COLOURS), cycle(_MARKERS))
    return [{"color": colour, "marker": marker} for _, colour, marker in pairs]


def add_legend(figure: Figure) -> None:
    """Below the picture, in as many columns as the longest label leaves room for."""
    labels = figure.axes[0].get_legend_handles_labels()[1]
    columns = _LEGEND_WIDTH // (max(map(len, labels), default=0) + _MARKER_WIDTH)
    figure.legend(loc="outside lower center", ncols=max(columns, 1), frameon=False)


def label_for(name: object, width: int = _LONGEST_LABEL) -> str:
    """A user's name as plain text, in lines of up to `width` characters.

    matplotlib would typeset what stands between dollar signs, and leave a name that begins with an
    underscore out of a legend.
    """
    text = textwrap.fill(printable(str(name), _LONGEST_LABEL), width).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def as_bytes(figure: Figure, kind: str) -> bytes:
    """The file of this `kind`, `png` or `pdf`. It has no date, so equal data give equal files."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": _TRUE_TYPE}), warnings.catch_warnings():
        # A sign that the font lacks shows as a box, which says as much as a warning for each would.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=_DOTS_PER_INCH, metadata={"CreationDate": None})
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    """Write the file atomically, in the format of its suffix."""
    write_bytes(path, as_bytes(figure, path.suffix[1:]))

"""Redraws the manual's pictures that come from its own code. Name pages, or take all.

Each page's Python runs as it is written, in an empty folder, and prints what the page quotes.
"""

import re
import sys
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib.figure import Figure

from ato_gym import plots
from ato_gym.reports.pictures.canvas import save

DOCS = Path(__file__).resolve().parents[1] / "docs"
# For each page: after the block of code that holds this text, this picture is drawn from its names.
PICTURES: dict[str, dict[str, tuple[str, Callable[[dict[str, Any]], Figure]]]] = {
    "tutorials/researcher": {
        "benchmark.run": ("tutorial-gaps", lambda names: plots.gaps(names["results"])),
        "plots.learning_curves": ("tutorial-curves", lambda names: names["figure"]),
    },
    "how-to/sweeps": {"runs/lead-times": ("sweep", lambda names: plots.sweep(names["results"]))},
    "how-to/figures": {
        "plots.gaps": ("gaps", lambda names: names["figure"]),
        "plots.orders": ("orders", lambda names: names["figure"]),
    },
}


def redraw(page: str) -> None:
    text, names = (DOCS / f"{page}.md").read_text(encoding="utf-8"), {}
    with TemporaryDirectory() as folder, chdir(folder):
        for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
            exec(code, names)
            for sign, (name, draw) in PICTURES[page].items():
                if sign in code:
                    save(draw(names), DOCS / f"images/{name}.png")


if __name__ == "__main__":
    for page in sys.argv[1:] or PICTURES:
        redraw(page)

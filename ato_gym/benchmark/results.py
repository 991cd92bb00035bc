"""A benchmark's results, as plain data that `results.json` holds whole."""

from __future__ import annotations

import json
import math
import os
import platform
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ato_gym
from ato_gym import grids
from ato_gym.benchmark import summary, verdicts
from ato_gym.files.atomic import check_free, write_text
from ato_gym.files.spreadsheets import csv_text
from ato_gym.files.versions import check_version
from ato_gym.frames import data_frame
from ato_gym.reports import tables
from ato_gym.reports.benchmark import page
from ato_gym.validation import Record

if TYPE_CHECKING:
    from pandas import DataFrame

VERSION = 1
_FORMAT = "ato-gym results"


@dataclass(frozen=True, repr=False)
class Results:
    """What `run` found, as plain data. It prints as Markdown tables.

    Each `*_error` is a 95% half-width, and a figure that does not exist is None.

    | attribute | one entry per | holds |
    |---|---|---|
    | `rows` | system and policy | `status`, `cost`, gaps, fill rates, `warnings`, a verdict |
    | `differences` | system and pair | the paired `difference`, its `error`, a verdict |
    | `ranking` | policy | the interquartile mean `gap`, from `low` to `high` |
    | `systems` | system | its definition, bounds, `reference_cost`, run, and pictures' data |
    | `settings`, `versions` | | what is needed to repeat the run |

    A pair is a `tie` if the whole interval of its difference lies within `settings["tie_margin"]`
    of the cost. Otherwise it is `inconclusive` if that interval holds 0. A row is `best` if it is
    the cheapest or ties with it, and `inconclusive` if noise leaves that open. The ranking counts
    these in `best_on` and `inconclusive_on`.

    A `reference_cost` is the optimum or the best published cost, as its `kind` says. Rows have the
    `gap_to_reference`, and the ranking has its mean over such systems under `to_reference`.
    """

    settings: Record
    versions: dict[str, str]
    rows: list[Record]
    differences: list[Record]
    ranking: list[Record]
    systems: dict[str, Record]

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write `results.json`, `.csv`, `.md` and `.tex`, `report.html`, and figures as PDF files.

        | figure | is written if |
        |---|---|
        | `gaps.pdf` | always |
        | `sweep.pdf` | the systems differ in one parameter alone |
        | `learning-curves.pdf` | a policy was given as the folders of training runs |
        | `orders.pdf` | a system has up to 12 components and products, under periodic review |

        The last two show the first such system. `ato_gym.plots` draws each with other choices.
        """
        from ato_gym.reports.pictures import canvas, of_results  # these load matplotlib

        document = {"format": _FORMAT, "version": VERSION} | asdict(self)
        texts = {
            "results.json": json.dumps(document, allow_nan=False) + "\n",
            "results.csv": csv_text(tables.in_full(self.rows, self.systems)),
            "results.md": str(self),
            "results.tex": grids.as_latex(tables.grids(self), tables.warnings_of(self.rows)),
            "report.html": page(self),
        }
        pictures = of_results.pictures_of(self)
        for name in [*texts, *pictures]:
            check_free(Path(folder, name), overwrite)
        for name, text in texts.items():
            write_text(Path(folder, name), text)
        for name, picture in pictures.items():
            canvas.save(picture, Path(folder, name))

    def to_pandas(self) -> DataFrame:
        """A row for each system and policy, with the columns of `results.csv`."""
        return data_frame(tables.in_full(self.rows, self.systems))

    def _repr_html_(self) -> str:
        return grids.as_html(tables.grids(self), tables.warnings_of(self.rows))

    def __str__(self) -> str:
        return grids.as_markdown(tables.grids(self), tables.warnings_of(self.rows))

    def __repr__(self) -> str:
        return f"<Results of {len(self.ranking)} policies on {len(self.systems)} systems>"


def load(path: str | os.PathLike[str]) -> Results:
    """The results in a benchmark's folder, or in its `results.json`."""
    file = Path(path, "results.json") if Path(path).is_dir() else Path(path)
    try:
        document = json.loads(file.read_bytes())
        known = document.pop("version") if document.pop("format") == _FORMAT else None
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(
            f"{file} holds no results ({error!r:.100}); give a benchmark's folder"
        ) from None
    check_version(str(file), known, VERSION)
    try:
        results = Results(**document)
        str(results)  # damaged rows fail here, and not in use
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(f"{file} is damaged ({error!r:.100}); run the benchmark again") from None
    return results


def assemble(
    settings: Record, played: dict[str, tuple[Record, dict[str, list[Record]]]]
) -> Results:
    """`played` has each system's bounds, and each policy's jobs on it."""
    rows, differences, systems = [], [], {}
    for name, (bounds, jobs_by_policy) in played.items():
        summarised = summary.summarise(name, bounds, jobs_by_policy)
        rows += summarised.rows
        differences += summarised.differences
        systems[name] = bounds | summarised.shown
    settings = settings | {"tie_margin": verdicts.TIE_MARGIN}
    versions = {"python": platform.python_version(), "ato-gym": ato_gym.__version__}
    versions |= {
        name: version(name) for name in ("gymnasium", "highspy", "numba", "numpy", "scipy")
    }
    ranking = summary.ranking(rows, systems)
    return Results(*without_nan([settings, versions, rows, differences, ranking, systems]))


def without_nan(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: without_nan(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""A system, with all else that its files said."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ato_gym.files.assemblies import Assemblies
from ato_gym.model.demand.history import History
from ato_gym.model.system import System
from ato_gym.validation import Array


class Glossary(NamedTuple):
    """By (table, header's key) its field, and by (table, plain status) whether a row counts."""

    fields: dict[tuple[str, str], str]
    counts: dict[tuple[str, str], bool]


class LoadedInputs(NamedTuple):
    """`period` is the period's name, and `units` has any stated units of measure, by item.

    `suppliers` and `prices` are by component, and a price is for one of the system's units.
    `targets` are the products' fill rates to reach. Figures that are not given are NaN. Where there
    are targets, the system's backlog costs are rough until `calibrate_backlog_costs` has set them.
    """

    system: System
    assemblies: Assemblies
    period: str | None = None
    history: History | None = None
    units: Mapping[str, str] = {}
    glossary: Glossary | None = None
    suppliers: tuple[str, ...] = ()
    prices: Array | None = None
    targets: Array | None = None


def holds_tables(path: Path) -> bool:
    """Whether it is a folder or a workbook."""
    return path.is_dir() or (path.is_file() and path.suffix.lower() in (".xlsx", ".xlsm"))

"""A system into any of the four formats."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

from ato_gym.files.atomic import check_free, replacing
from ato_gym.files.documents import to_document, write_document
from ato_gym.files.tables import tables_of, write_tables
from ato_gym.importers.source import sheet_names, sheets_of
from ato_gym.loading import load
from ato_gym.model.system import System


def save(system: System, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write `system` as `.toml`, `.json`, `.xlsx`, or with no suffix as a folder of CSV files.

    What was written is read back before it takes its place, so nothing is lost in silence.
    """
    save_with_period(system, Path(path), None, overwrite)


def save_with_period(system: System, path: Path, period: str | None, overwrite: bool) -> None:
    """As `save`. Tables also record the name of the `period`, such as "week", if there is one."""
    if not isinstance(system, System):
        raise ValueError(f"system is {system!r:.60}; call save(system, path) with a System")
    suffix = format_of(path)
    check_free(path, overwrite)
    with replacing(path, overwrite) as draft, warnings.catch_warnings(action="ignore"):
        try:
            if suffix in (".toml", ".json"):
                write_document(draft, to_document(system))
            else:
                tables = tables_of(system, period)
                # A folder keeps its other files, among which may be those of an earlier system.
                others = sheets_of(path, None) if path.is_dir() else {}
                for kind in ("season", "regimes"):
                    if sheet_names(kind, others) and kind not in tables:
                        tables["about"].append((kind, "ignored"))
                write_tables(draft, suffix, tables)
            if load(draft) != system:
                raise ValueError(
                    "it does not read back the same, for instance for spaces around a name"
                )
        except ValueError as error:
            kind = suffix or "a folder of CSV files"
            raise ValueError(
                f"{path}: {kind} cannot hold this system: {error}; save it as .json"
            ) from None


def format_of(path: Path) -> str:
    """The suffix of the format that `path` asks for, which is empty for a folder of CSV files."""
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix not in (".toml", ".json", ".xlsx", ""):
        raise ValueError(f"{path}: unknown format {suffix}; use .toml, .json, .xlsx or a folder")
    return suffix

"""A system from a built-in name, a file or a folder."""

import json
import os
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from ato_gym import scenarios
from ato_gym.files.assemblies import Assemblies
from ato_gym.files.decoding import read_text
from ato_gym.files.documents import read_document
from ato_gym.files.options import Options
from ato_gym.files.reading import Reading
from ato_gym.files.tables.sheets import MAX_DOCUMENT_BYTES
from ato_gym.files.tables.source import holds_tables
from ato_gym.files.tables.systems import read_tables
from ato_gym.system import System
from ato_gym.validation import suggestion

SystemLike = System | str | os.PathLike[str]


def load(
    source: str | os.PathLike[str],
    *,
    period: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    cancel_reversals: bool = False,
    encoding: str | None = None,
) -> System:
    """A built-in system by name, or a `.toml`, `.json` or `.xlsx` file, or a folder of CSV files.

    The options settle what tables leave open: the `period` (`day`, `workday` or `week`), the
    `decimal` mark (`.` or `,`), the order in `dates` (`dmy`, `mdy` or `ymd`), and the `encoding` of
    text files that are not in Unicode (such as `cp1250`). With `cancel_reversals`, a history's
    negative lines take back the lines that they reverse. One `ValueError` lists every problem.
    What was decided for you, and which columns were ignored, comes as warnings. Tables with
    service targets take some seconds, to find their backlog costs.
    """
    files = read(source, Options(period, decimal, dates, cancel_reversals, encoding=encoding))
    if files.targets is None:
        return files.system
    # The one import from a higher layer: meeting a target takes simulation, and a path must mean
    # the same system wherever it is given.
    from ato_gym.planning.service import settled

    return settled(files).system


def as_system(system: SystemLike) -> System:
    return system if isinstance(system, System) else load(system)


def read(source: str | os.PathLike[str], options: Options) -> Reading:
    if not isinstance(source, str | os.PathLike) or source == "":
        raise ValueError(f"system is {source!r:.60}; give a System, a built-in name or a path")
    if source in scenarios.NAMES:
        return Reading(*_built_in(source), options.period)
    path = Path(source)
    try:
        if not path.exists():
            known = suggestion(source, scenarios.NAMES)
            raise ValueError(f"unknown system {str(source)!r}: no such file or folder; {known}")
        if holds_tables(path):
            return read_tables(path, options)
        if path.is_file() and path.suffix.lower() in (".toml", ".json"):
            return Reading(*_document(path, options.encoding), options.period)
    except OSError as error:
        raise ValueError(
            f"{path} cannot be read: {error.strerror}; check its permissions"
        ) from None
    raise ValueError(f"{path}: give a .toml, .json or .xlsx file, or the folder of the CSV files")


@cache
def _built_in(name: str) -> tuple[System, Assemblies]:
    return _document(scenarios.FOLDER / f"{name}.toml", None)


def _document(path: Path, encoding: str | None) -> tuple[System, Assemblies]:
    text = read_text(path, encoding, MAX_DOCUMENT_BYTES)
    try:
        if path.suffix.lower() == ".toml":
            document = tomllib.loads(text)
        else:
            document = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        kind = path.suffix[1:].upper()
        raise ValueError(f"{path.name} is not valid {kind}: {error}; mend that place") from None
    if isinstance(document, dict):
        document.pop("comment", None)  # JSON has no other way to hold one
    return read_document(document, path.name)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} appears twice in one table")
        table[key] = value
    return table

"""The door for systems: a built-in name, a file or a folder becomes a `System`.

Every public function that takes a name or a path calls `as_system`, and hands a `System` inward.
The importers and the calibration of service targets are loaded only for a file that needs them.
"""

import os
import warnings
from functools import cache
from pathlib import Path

from ato_gym import scenarios
from ato_gym.files.assemblies import Assemblies
from ato_gym.files.documents import read_file
from ato_gym.files.inputs import LoadedInputs, holds_tables
from ato_gym.files.options import Options
from ato_gym.model.system import System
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
    options = Options(period, decimal, dates, cancel_reversals, encoding=encoding)
    return calibrate_backlog_costs(read(source, options)).system


def as_system(system: SystemLike) -> System:
    """A `System` as it is, or the one that `load` gives."""
    return system if isinstance(system, System) else load(system)


def read(source: str | os.PathLike[str], options: Options) -> LoadedInputs:
    """All that `source` says. Its service targets are not yet turned into backlog costs."""
    if not isinstance(source, str | os.PathLike) or source == "":
        raise ValueError(f"system is {source!r:.60}; give a System, a built-in name or a path")
    if source in scenarios.NAMES:
        return LoadedInputs(*_built_in(source), options.period)
    path = Path(source)
    try:
        if not path.exists():
            known = suggestion(source, scenarios.NAMES)
            raise ValueError(f"unknown system {str(source)!r}: no such file or folder; {known}")
        if holds_tables(path):
            from ato_gym.importers.systems import read_tables

            return read_tables(path, options)
        if path.is_file() and path.suffix.lower() in (".toml", ".json"):
            return LoadedInputs(*read_file(path, options.encoding), options.period)
    except OSError as error:
        raise ValueError(
            f"{path} cannot be read: {error.strerror}; check its permissions"
        ) from None
    raise ValueError(f"{path}: give a .toml, .json or .xlsx file, or the folder of the CSV files")


def calibrate_backlog_costs(inputs: LoadedInputs) -> LoadedInputs:
    """`inputs` with the backlog costs that meet their targets, if they have any."""
    if inputs.targets is None:
        return inputs
    from ato_gym.baselines.service import with_targets_met

    warnings.warn(
        "backlog costs were found at which best-ibs meets each service_level under steady "
        "demand; ato-gym check shows them, and its --save keeps them",
        stacklevel=2,
    )
    return inputs._replace(system=with_targets_met(inputs.system, inputs.targets))


@cache
def _built_in(name: str) -> tuple[System, Assemblies]:
    return read_file(scenarios.FOLDER / f"{name}.toml", None)

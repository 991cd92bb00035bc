"""The door for systems: a name, a file or a folder becomes a `System`.

Every public function that takes a name or a path calls `as_system`, and hands a `System` inward.
The importers and the calibration of service targets are loaded only for a file that needs them.
"""

from __future__ import annotations

import difflib
import os
import warnings
from functools import cache
from pathlib import Path

from ato_gym import scenarios
from ato_gym.catalogue.suites import SUITE_NAMES, SUITES, all_definitions
from ato_gym.files.assemblies import Assemblies
from ato_gym.files.documents import read_document, read_file, to_document
from ato_gym.files.inputs import TEXT_SUFFIXES, LoadedInputs, holds_tables
from ato_gym.files.options import Options
from ato_gym.messages import RoutineNote
from ato_gym.model.demand.history import History
from ato_gym.model.system import System

SystemLike = System | str | os.PathLike[str]
# How many names are offered for one that is misspelt.
_NEAR_NAMES = 3


def load(
    source: str | os.PathLike[str],
    *,
    period: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    cancel_reversals: bool = False,
    encoding: str | None = None,
) -> System:
    """A system by name, or a `.toml`, `.json` or `.xlsx` file, or a folder of CSV files.

    A name is first looked for among the built-in systems, then as a path, and last among the
    members of the suites.

    The options settle what tables leave open: the `period` (`day`, `workday` or `week`), the
    `decimal` mark (`.` or `,`), the order in `dates` (`dmy`, `mdy` or `ymd`), and the `encoding` of
    text files that are not in Unicode (such as `cp1250`). With `cancel_reversals`, a history's
    negative lines take back the lines that they reverse. One `ValueError` lists every problem.
    What was decided for you, and which columns were ignored, comes as warnings. Tables with
    service targets take some seconds, to find their backlog costs.
    """
    options = Options(period, decimal, dates, cancel_reversals, encoding=encoding)
    return calibrate_backlog_costs(read(source, options)).system


def load_history(
    source: str | os.PathLike[str],
    *,
    period: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    cancel_reversals: bool = False,
    encoding: str | None = None,
) -> History:
    """The order history in a folder or workbook, with a column for each of its system's products.

    `source` may also be one CSV file of orders, whose products come in the order of their first
    lines. The options are those of `load`. The result has:

    | member | meaning |
    |---|---|
    | `demand` | (periods, products): the units ordered in each whole period |
    | `dates` | (periods,): each period's day as `datetime64[D]`; of a week, the first day |
    | `products` | the columns' names |
    | `split(share)` | two histories: the first `share` of the periods, and the rest |
    | `fit(system)` | the system, with a demand law that is fitted to these periods alone |

    It goes to `ATO-Parts-v0` and `Differentiable` as `history=`, and to `evaluate` as `demand=`.
    """
    options = Options(period, decimal, dates, cancel_reversals, encoding=encoding)
    if not isinstance(source, str | os.PathLike) or not Path(source).exists():
        raise ValueError(
            f"history is {str(source)!r:.200}, which is no file or folder; give the folder or "
            "workbook that has the table orders, or a CSV file of orders"
        )
    if Path(source).is_file() and Path(source).suffix.lower() in TEXT_SUFFIXES:
        from ato_gym.importers.orders import read_lone_history

        history = read_lone_history(Path(source), options)
    else:
        history = history_in(read(source, options), source)
    if not len(history):
        raise ValueError(f"{source}: the history holds no whole week; give a longer one")
    return history


def history_in(inputs: LoadedInputs, source: str | os.PathLike[str]) -> History:
    """The order history of what was read from `source`, which must have one."""
    if inputs.history is None:
        raise ValueError(f"{source} has no order history to replay; add the table orders")
    return History.of(inputs.history, inputs.system.products, inputs.period)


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
        if path.exists():
            return _read_path(source, options)
    except OSError as error:
        raise ValueError(
            f"{path} cannot be read: {error.strerror}; check its permissions"
        ) from None
    if source in all_definitions():
        return LoadedInputs(*_member(source), options.period)
    raise ValueError(_about_unknown(str(source)))


def _read_path(source: str | os.PathLike[str], options: Options) -> LoadedInputs:
    """A path that hides a member and does not load is an error, lest a wrong system be taken."""
    path = Path(source)
    try:
        if holds_tables(path):
            from ato_gym.importers.systems import read_tables

            return read_tables(path, options)
        if path.is_file() and path.suffix.lower() in (".toml", ".json"):
            return LoadedInputs(*read_file(path, options.encoding), options.period)
        raise ValueError(
            f"{path}: give a .toml, .json or .xlsx file, or the folder of the CSV files"
        )
    except ValueError as error:
        if source not in all_definitions():
            raise
        hint = f"{path} here hides the suite's member of that name; rename it to load the member"
        raise ValueError(f"{error}\n{hint}") from None


def _about_unknown(name: str) -> str:
    if name in SUITE_NAMES:
        return (
            f"{name} is a suite, and one system is needed here; "
            f"ato-gym suite --suite {name} lists its members"
        )
    known = dict.fromkeys([*scenarios.NAMES, *all_definitions(), *SUITES])
    near = difflib.get_close_matches(name[:100].lower(), known, _NEAR_NAMES)
    guess = f"did you mean {' or '.join(map(repr, near))}? " if near else ""
    return (
        f"unknown system {name!r}: no such file or folder; {guess}"
        f"ato-gym suite --suite NAME lists the members of a suite: {', '.join(SUITES)}"
    )


def calibrate_backlog_costs(inputs: LoadedInputs) -> LoadedInputs:
    """`inputs` with the backlog costs that meet their targets, if they have any."""
    if inputs.targets is None:
        return inputs
    from ato_gym.baselines.service import with_targets_met

    warnings.warn(
        "backlog costs were found at which best-ibs meets each service_level under steady "
        "demand; ato-gym check shows them, and its --save keeps them",
        RoutineNote,
        stacklevel=2,
    )
    return inputs._replace(system=with_targets_met(inputs.system, inputs.targets))


@cache
def _built_in(name: str) -> tuple[System, Assemblies]:
    return read_file(scenarios.FOLDER / f"{name}.toml", None)


@cache
def _member(name: str) -> tuple[System, Assemblies]:
    return read_document(to_document(all_definitions()[name].system), name)

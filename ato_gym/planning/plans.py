"""Today's plan: what to order, what to build, and what to expedite."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ato_gym.baselines.names import FORECAST, GIVEN_LEVELS, ordering_of
from ato_gym.files.atomic import check_free, replacing
from ato_gym.files.inputs import LoadedInputs
from ato_gym.files.options import Options
from ato_gym.files.spreadsheets import csv_bytes, write_workbook
from ato_gym.frames import data_frame
from ato_gym.grids import as_html
from ato_gym.importers.statements import statements_in
from ato_gym.loading import calibrate_backlog_costs, read
from ato_gym.model.features import TERMS_SEASON_AND_LOSSES
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.model.timeline import Timeline
from ato_gym.planning import diagnosis
from ato_gym.planning.decision import decide
from ato_gym.planning.following import levels_at, schedule_of
from ato_gym.planning.order_days import check_follows_calendar, waits_today
from ato_gym.planning.order_list import (
    Findings,
    Tables,
    as_grids,
    as_one_list,
    as_sheets,
    tables_of,
    to_do,
)
from ato_gym.planning.policies import (
    PlanInputs,
    follows_history,
    policy_named,
    staleness,
    unforeseen_season,
)
from ato_gym.planning.shortages import Projection
from ato_gym.planning.today import Today, read_today
from ato_gym.validation import Array, count, one_of

if TYPE_CHECKING:
    from pandas import DataFrame

# A planner's files do not say which regime today has.
_HANDLES = TERMS_SEASON_AND_LOSSES
_DEFAULT_POLICY = "best-ibs"


class Plan(NamedTuple):
    """What to order, build and expedite today.

    | attribute | meaning |
    |---|---|
    | `policy` | the name of the policy that decided |
    | `tables` | a `dict` with `order` and `build`, and with `expedite` and `short` if needed |
    | `warnings` | where the history is too old for the policy, or does not fit its model |

    Each table is a list of a header and then rows. A row begins with an item and a quantity in your
    units. `order` and `build` have a row for every item, even if its quantity is 0.
    """

    policy: str
    tables: Tables
    warnings: tuple[str, ...]
    # What the plan was made from. `rule` is the policy itself.
    inputs: PlanInputs
    today: Today
    rule: Any
    time: int
    sent: list[Path]
    read_from: tuple[Path, ...] = ()

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        """Write what there is to do: as one list in a CSV file, or as sheets in a workbook."""
        path = Path(path)
        check_destination(path, overwrite, self.sent)
        check_not_read("--out", path, self.read_from)
        with replacing(path, overwrite) as draft:
            if path.suffix.lower() == ".xlsx":
                write_workbook(draft, as_sheets(self.tables))
            else:
                draft.write_bytes(csv_bytes(as_one_list(self.tables)))

    def to_pandas(self, table: str | None = None) -> DataFrame:
        """What there is to do, as in the CSV file; or one of the `tables`, with all its rows."""
        if table is None:
            return data_frame(as_one_list(self.tables))
        return data_frame(self.tables[one_of("table of this plan", table, self.tables)])

    def __repr__(self) -> str:
        counts = (f"{len(rows) - 1} {action}" for action, rows in to_do(self.tables).items())
        return f"<Plan by {self.policy}, with the rows: {', '.join(counts)}>"

    def _repr_html_(self) -> str:
        grids = as_grids(self.tables)
        notes = [f"For {self.inputs.options.today}, by the policy {self.policy}."]
        notes += [] if grids else ["There is nothing to do today."]
        return as_html(grids, notes + [f"Warning: {doubt}." for doubt in self.warnings])


def plan(
    source: str | os.PathLike[str],
    state: str | os.PathLike[str],
    policy: str | None = None,
    *,
    levels: str | os.PathLike[str] | None = None,
    sent: Sequence[str | os.PathLike[str]] = (),
    today: date | None = None,
    time: int | None = None,
    period: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    cancel_reversals: bool = False,
    encoding: str | None = None,
) -> Plan:
    """What to do `today` about the system in `source`, whose stock and open orders are in `state`.

    | argument | meaning |
    |---|---|
    | `policy` | a name, such as `forecast`; by default `best-ibs`, or else your own `levels` |
    | `levels` | a table with the columns component and level |
    | `sent` | order lists that `Plan.save` wrote, and that `state` may not hold yet; each once |
    | `time` | today's place in a season and among order days, where no table gives their dates |

    The other arguments are `load`'s.
    """
    own_levels = None if levels is None else os.fspath(levels)
    name = policy or (GIVEN_LEVELS if own_levels else _DEFAULT_POLICY)
    if own_levels and ordering_of(name) != GIVEN_LEVELS:
        raise ValueError(f"{name} sets its own levels; leave out --levels or --policy")
    options = Options(period, decimal, dates, cancel_reversals, _day(today), encoding)
    files = read(source, options)
    files.system.check_handled(_HANDLES, "plan", "state today's demand without them")
    lists = list(map(Path, [sent] if isinstance(sent, str | os.PathLike) else sent))
    current = read_today(Path(state), lists, files, options)
    statements = []
    if ordering_of(name) == FORECAST:
        statements = statements_in([Path(state), Path(source)], files, options)
    files = calibrate_backlog_costs(files)
    inputs = PlanInputs(files, options, statements, own_levels)
    rule = policy_named(name, inputs, options.today)
    if not callable(rule):
        raise ValueError(f"{name} works on observations; give a baseline or a saved agent")
    system, now = files.system, _time(time, files, options.today, follows_history(name))
    waits = waits_today(files, current, Timeline.of(options.today, files.period), time)
    if ((waits == 0) & (now % system.order_every > 0)).any():
        check_follows_calendar(rule)
    coming = _coming(system, rule, now)
    decided = decide(files, current, rule, now, coming, waits)
    waiting = current.waiting - decided.from_stock
    ahead = Projection(system, current, coming, waiting, decided.spared)
    found = Findings(
        decided,
        levels_at(rule, system, now),
        ahead.run_outs(),
        ahead.shortages(waits),
        ahead.to_expedite(),
    )
    doubts = (
        staleness(name, files, options.today) if follows_history(name) else diagnosis.doubts(files)
    )
    doubts += unforeseen_season(rule, files, options.today)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    tables = tables_of(files, current, options.today, found)
    read_from = tuple(Path(each).resolve() for each in (source, state, levels) if each)
    lists = list(map(Path.resolve, lists))
    return Plan(name, tables, tuple(doubts), inputs, current, rule, now, lists, read_from)


def check_destination(out: Path, overwrite: bool, sent: Sequence[Path]) -> None:
    """Refuse a path to which an order list cannot or must not be written."""
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise ValueError(f"--out is {out}; end it in .csv or .xlsx")
    check_not_sent("--out", out, sent)
    check_free(out, overwrite)


def check_not_sent(option: str, path: Path, sent: Sequence[Path]) -> None:
    """Refuse to write over a sent list, whether or not overwriting was asked for."""
    if path.exists() and any(each.exists() and path.samefile(each) for each in sent):
        raise ValueError(
            f"{option} is {path}, which is also given as --sent; writing it would lose the record "
            "of what was sent, so choose another name"
        )


def check_not_read(option: str, path: Path, inputs: Sequence[Path]) -> None:
    """Refuse to write over a file that the plan is made from, even if overwriting was asked for."""
    if path.is_file() and any(each.is_file() and path.samefile(each) for each in inputs):
        raise ValueError(f"{option} is {path}, which the plan is made from; choose another name")


def _day(today: Any) -> date:
    if not isinstance(today, date | None):
        raise ValueError(f"today is {today!r:.60}; give a datetime.date")
    return today.date() if isinstance(today, datetime) else today or date.today()


def _time(time: int | None, files: LoadedInputs, today: date, knows_the_season: bool) -> int:
    """Today's time for the policy. A season by month has it from the date."""
    given = 0 if time is None else count("time", time, 0)
    if files.months is not None:
        return int(files.months.phases_of(today))
    if time is None and files.system.demand.cycle > 1 and not knows_the_season:
        warnings.warn(
            "today is taken as time 0, the first period of the season; if it is not, give --time",
            stacklevel=3,
        )
    return given


def _coming(system: System, policy: Any, time: int) -> Array:
    """The products' demand that the policy expects within 0, 1, 2, ... periods."""
    if schedule := schedule_of(policy):
        return schedule.coming
    periods, demand = np.arange(protection_interval(system).horizon.max() + 1), system.demand
    surplus = np.cumsum(demand.surplus[demand.phase_at(time + periods)], axis=0)
    return np.outer(periods, demand.mean) + surplus - surplus[0]

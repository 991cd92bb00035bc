"""Arguments and options that several subcommands share."""

import glob
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

SYSTEM_HELP = (
    "A built-in system such as w, a suite's member such as zipkin-4-2, a .toml, .json or .xlsx "
    "file, or a folder of CSV files."
)

Source = Annotated[str, Argument(metavar="SYSTEM", help=SYSTEM_HELP)]
Review = Annotated[str, Option(help="The clock: periodic or continuous.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same numbers.")]
Precision = Annotated[
    float | None,
    Option(help="The 95% half-width to aim for, over the cost: 0.003 if small, else 0.01."),
]
Workers = Annotated[int | None, Option(min=1, help="Local processes. Default: one per core.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what is already there.")]
Report = Annotated[Path | None, Option(help="Also write this HTML page.")]
Json = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]
Period = Annotated[
    str | None,
    Option(help="The unit of time: day, workday or week. Order histories use days by default."),
]
Decimal = Annotated[
    str | None, Option(help="The decimal mark, . or , where a column is ambiguous.")
]
Dates = Annotated[
    str | None, Option(help="The order in dates, dmy, mdy or ymd, where it is ambiguous.")
]
Encoding = Annotated[
    str | None,
    Option(help="Of text files that are not in Unicode, such as cp1250. Default: cp1252."),
]
CancelReversals = Annotated[
    bool,
    Option(
        "--cancel-reversals", help="Let a history's negative lines take back what they reverse."
    ),
]
Levels = Annotated[str | None, Option(help="A table of your own levels: component, level.")]


def spread_lists(arguments: list[str]) -> list[str]:
    """Turn `--systems a b` into `--systems a --systems b`, which is what typer takes."""
    spread, option = list[str](), ""
    for word in arguments:
        if word.startswith("-"):
            option = word if word in ("--systems", "--policies") else ""
        elif option and spread[-1] != option:
            spread.append(option)
        spread.append(word)
    return spread


def split_lists(values: list[str] | None) -> list[str]:
    """Entries may also be separated by commas, unless the whole is the name of a file."""
    lists = ([text] if Path(text).exists() else text.split(",") for text in values or ())
    return [word.strip() for words in lists for word in words if word.strip()]


def sources_by_name(texts: list[str]) -> dict[str, list[str]]:
    """Each text is SOURCE or NAME=SOURCE, and a source may be a pattern for several files."""
    sources: dict[str, list[str]] = {}
    for text in texts:
        name, _, source = (text, "", text) if Path(text).exists() else text.rpartition("=")
        matches = [source] if Path(source).exists() else sorted(glob.glob(source))
        sources.setdefault(name or source, []).extend(matches or [source])
    return sources

"""The tables that open docs/results.md: where `best` leaves something to win.

Name `built-in`, `suite-v1`, `exact-v1` or `published-v1`, or take all. Each is a benchmark in a
folder under `--store`, with its report and figures, so a second call only prints.

The agents that are trained for the last two suites come from `benchmarks.reach`.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

from ato_gym import benchmark, scenarios
from ato_gym.benchmark import Results
from ato_gym.intervals import percent
from ato_gym.reports.tables import figure
from ato_gym.validation import Record
from benchmarks.paired import row


def _rows_of(results: Results, system: str) -> dict[str, Record]:
    return {each["policy"]: each for each in results.rows if each["system"] == system}


def _floor(about: Record) -> str:
    """The optimum where it is known, and else the tightest bound."""
    if about["reference_cost"]:
        return f"{about['reference_cost']['value']:.5g} (optimum)"
    return figure(about["tightest"], "value", "error")


def built_in(results: Results) -> None:
    """The systems on which most is left come first."""
    lines = []
    for name, about in results.systems.items():
        rows = _rows_of(results, name)
        (pair,) = (
            each
            for each in results.differences
            if (each["system"], each["policy"], each["versus"]) == (name, "best", "pretrained")
        )
        best, agent = rows["best"], rows["pretrained"]
        cheaper = min(best, agent, key=lambda each: each["cost"])
        cells = (
            figure(cheaper, "gap_to_tightest", share=True),
            _floor(about),
            figure(best, "cost"),
            figure(agent, "cost"),
            percent(-pair["difference"] / best["cost"], pair["error"] / best["cost"]),
            figure(rows["ibs"], "cost"),
        )
        lines.append((cheaper["gap_to_tightest"], name, *cells))
    row("system", "the most left", "bound", "best", "our agent", "the agent less best", "IBS")
    for _, *cells in sorted(lines, reverse=True):
        row(*cells)


def with_references(results: Results) -> None:
    row("system", "optimum or published cost", "best above it")
    for name, about in results.systems.items():
        gap = figure(_rows_of(results, name)["best"], "gap_to_reference", share=True)
        row(name, f"{about['reference_cost']['value']:.5g}", gap)
    print(results.ranking[0]["to_reference"])


# For each part: its systems, its policies, and what prints its table.
PARTS: dict[str, tuple[object, list[str], Callable[[Results], None]]] = {
    "built-in": (scenarios.NAMES, ["ibs", "best", "pretrained"], built_in),
    "suite-v1": ("suite-v1", ["ibs", "iss", "best-ibs", "sp", "best", "general"], print),
    "exact-v1": ("exact-v1", ["best"], with_references),
    "published-v1": ("published-v1", ["best"], with_references),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--store", type=Path, default=Path("runs/headroom"))
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"{', '.join(unknown)} is no part; choose from {', '.join(PARTS)}")
    for part in arguments.parts or PARTS:
        systems, policies, print_table = PARTS[part]
        out = arguments.store / part
        print_table(benchmark.run(systems, policies, out=out, workers=arguments.workers))


if __name__ == "__main__":
    main()

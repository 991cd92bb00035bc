"""A benchmark's results as tables: as `Grid`s for a reader, and in full for a program."""

from collections.abc import Iterable
from typing import Any, Protocol

from ato_gym.grids import Best, Grid
from ato_gym.intervals import percent, with_error
from ato_gym.validation import Record

_FIGURES = ["cost", "holding_cost", "backlog_cost", "above_best"]
_FIGURES += ["gap", "gap_to_tightest", "mismatch", "allocation"]
_LAST_COLUMNS = ["order_cost", "order_cost_error", "lost_sale_cost", "lost_sale_cost_error"]
_LAST_COLUMNS += ["inconclusive", "gap_to_reference", "gap_to_reference_error"]
# The columns that follow those, and the key of each in a system's reference cost.
_REFERENCE_COLUMNS = {
    "reference_kind": "kind",
    "reference_cost": "value",
    "reference_cost_error": "error",
    "reference_source": "source",
}
_COUNTS = ["best or tied on", "inconclusive on"]


class ShownResults(Protocol):
    """What tables and pages read of `benchmark.Results`."""

    @property
    def settings(self) -> Record: ...
    @property
    def rows(self) -> list[Record]: ...
    @property
    def ranking(self) -> list[Record]: ...
    @property
    def systems(self) -> dict[str, Record]: ...


def grids(results: ShownResults) -> list[Grid]:
    """The costs, the ranking, and any gaps to reference costs, as text in no particular markup."""
    policies = [ranked["policy"] for ranked in results.ranking]
    costs = [
        [name, figure(about["tightest"], "value", "error")]
        + [_cost(row, results.rows) for row in results.rows if row["system"] == name]
        for name, about in results.systems.items()
    ]
    ranking = [
        [
            ranked["policy"],
            share_of(ranked["gap"], ranked),
            _interval(ranked),
            str(ranked["systems"]),
            str(ranked["best_on"]),
            str(ranked.get("inconclusive_on", "–")),
        ]
        for ranked in results.ranking
    ]
    interval = "95% bootstrap interval" if len(results.systems) > 1 else "95% interval"
    return [
        Grid(
            "Costs",
            "Cost per period, with 95% half-widths. The cheapest is bold, and so is any policy "
            f"that ties with it on the same customers. {meaning_of_ties(results.settings)}",
            ["system", "tightest bound", *policies],
            costs,
        ),
        Grid(
            "Distance from the tightest bound",
            "Gap to the tightest bound: the interquartile mean over systems and training seeds.",
            ["policy", "gap", interval, "systems", *_COUNTS],
            ranking,
        ),
        *_reference_grids(results, policies),
    ]


def _reference_grids(results: ShownResults, policies: list[str]) -> list[Grid]:
    """The gaps on the systems that have a reference cost, and their mean if there are several."""
    known = {
        name: about["reference_cost"]
        for name, about in results.systems.items()
        if about.get("reference_cost")
    }
    if not known:
        return []
    what = kind_of(known.values())
    by_system = Grid(
        f"Distance from the {what}",
        f"Gap to the {what}, with 95% half-widths that include that figure's own error.",
        ["system", "compared with", "that cost", *policies],
        [
            [name, reference["kind"], figure(reference, "value", "error")]
            + [_gap_to_reference(row) for row in results.rows if row["system"] == name]
            for name, reference in known.items()
        ],
    )
    if len(known) == 1:
        return [by_system]
    means = {ranked["policy"]: ranked["to_reference"] for ranked in results.ranking}
    overall = Grid(
        "",
        f"Gap to the {what}: the interquartile mean over those systems and training seeds.",
        ["policy", "gap", "95% bootstrap interval", "systems"],
        [
            [policy, share_of(mean["gap"], mean), _interval(mean), str(mean["systems"])]
            for policy, mean in means.items()
        ],
    )
    return [by_system, overall]


def kind_of(references: Iterable[Record]) -> str:
    """What to call these reference costs together."""
    kinds = {reference["kind"] for reference in references}
    return kinds.pop() if len(kinds) == 1 else "optimum or published cost"


def meaning_of_ties(settings: Record) -> str:
    """Results that were stored without a margin keep the verdicts that they were given."""
    if "tie_margin" not in settings:
        return "Here a tie means only that the 95% interval of the difference holds 0."
    return (
        "In a tie, the whole 95% interval of the difference lies within "
        f"{settings['tie_margin']:.1%} of the cost. An inconclusive policy is too noisy to be "
        "told from the cheapest, and does not count as best."
    )


def verdict(row: Record, rows: list[Record]) -> str:
    """What follows the cost of `row`, which is one of `rows`."""
    winners = sum(other.get("best", False) for other in rows if other["system"] == row["system"])
    if row["best"] and winners > 1:
        return " (tie)"
    return " (inconclusive)" if row.get("inconclusive") else ""


def warnings_of(rows: list[Record]) -> list[str]:
    """A sentence for each policy that failed, and for each doubt about a score."""
    failures = [
        f"{row['policy']} failed on {row['system']}: {row['message']}"
        for row in rows
        if row["status"] == "failed"
    ]
    return failures + [
        f"Warning, for {row['policy']} on {row['system']}: {doubt}."
        for row in rows
        for doubt in row.get("warnings", ())
    ]


def figure(record: Record, name: str, error: str = "", share: bool = False) -> str:
    """A figure with its half-width, whose key is `error` or else ends in `_error`."""
    value = record.get(name)
    form = percent if share else with_error
    return "–" if value is None else form(value, record.get(error or f"{name}_error") or 0)


def in_full(rows: list[Record], systems: dict[str, Record]) -> list[list[Any]]:
    """A header, and a line for each row with every figure and the system's bounds.

    This is `results.csv`, so columns are only ever added at the end.
    """
    columns = ["system", "policy", "status", *(k + end for k in _FIGURES for end in ("", "_error"))]
    columns += ["best", "training_seeds", "message"]
    bounds = [(name, part) for name in ("c_star", "tightest") for part in ("value", "error")]
    header = columns + [f"{name}_{part}".removesuffix("_value") for name, part in bounds]
    lines = [
        [row.get(name) for name in columns]
        + [systems[row["system"]][bound][part] for bound, part in bounds]
        + [" | ".join(row.get("warnings", ())), *(row.get(name) for name in _LAST_COLUMNS)]
        + [
            (systems[row["system"]].get("reference_cost") or {}).get(key)
            for key in _REFERENCE_COLUMNS.values()
        ]
        for row in rows
    ]
    return [[*header, "warnings", *_LAST_COLUMNS, *_REFERENCE_COLUMNS], *lines]


def _cost(row: Record, rows: list[Record]) -> str:
    if row["status"] != "ok":
        return str(row["status"])
    cost = figure(row, "cost") + " (see warning)" * bool(row.get("warnings")) + verdict(row, rows)
    return Best(cost) if row["best"] else cost


def _gap_to_reference(row: Record) -> str:
    return figure(row, "gap_to_reference", share=True) if row["status"] == "ok" else row["status"]


def share_of(value: float | None, ranked: Record) -> str:
    """A mean gap of the ranking, or an end of its interval, as text."""
    return f"{value:z.1%}" if value is not None else "unbounded" if ranked["systems"] else "–"


def _interval(ranked: Record) -> str:
    return (
        "–"
        if ranked["low"] is None
        else f"{share_of(ranked['low'], ranked)} to {share_of(ranked['high'], ranked)}"
    )

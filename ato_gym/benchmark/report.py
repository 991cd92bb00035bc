"""`report.html`: one file with no script and nothing to fetch."""

from pathlib import Path
from typing import Any

import numpy as np

from ato_gym.benchmark import tables
from ato_gym.benchmark.summary import Record

_COMPONENTS, _PRODUCTS = 60, 24


def page(results: Any) -> str:
    import jinja2

    engine = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    engine.tests["best"] = lambda cell: isinstance(cell, tables.Best)
    template = engine.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    sections = [
        _section(name, about, [row for row in results.rows if row["system"] == name])
        for name, about in results.systems.items()
    ]
    grids = tables.grids(results) if len(sections) > 1 else []
    return template.render(
        results=results, grids=grids, sections=sections, figure=tables.figure, line=_line
    )


def _section(name: str, about: Record, rows: list[Record]) -> Record:
    scored = sorted((row for row in rows if row["status"] == "ok"), key=lambda row: row["cost"])
    parts, goods = about["system"]["components"], about["system"]["products"]
    gaps = [max(row["mismatch"] or 0, 0) + max(row["allocation"] or 0, 0) for row in scored]
    fills = [
        (
            own["name"],
            [
                {"rate": row["fill_rates"][i], "rate_error": row["fill_rate_errors"][i]}
                for row in scored
            ],
        )
        for i, own in enumerate(goods)
    ]
    if len(fills) > _COMPONENTS and scored:
        fills.sort(key=lambda own: 2 if own[1][0]["rate"] is None else own[1][0]["rate"])
    return {
        "name": name,
        "about": about,
        "scored": scored,
        "warnings": tables.warnings_of(scored),
        "others": [row for row in rows if row["status"] != "ok"],
        "size": (len(parts), len(goods)),
        "parts": parts[:_COMPONENTS],
        "goods": goods[:_PRODUCTS],
        "fills": fills[:_COMPONENTS],
        "dearest": 1.02 * max([about["tightest"]["value"], *(row["cost"] for row in scored)]) or 1,
        "widest": max(gaps, default=0) or 1,
    }


def _line(values: list[int]) -> str:
    """An SVG path of steps, closed along the floor of a box 100 wide and 30 high."""
    heights = 30 - 29 * np.array(values) / max(max(values), 1)
    width = 100 / len(values)
    return "M0 30" + "".join(f"V{y:.1f}h{width:g}" for y in heights) + "V30z"

"""The real chains under each kind of suppliers' terms: `tightest`, the cost of `best`, and the gap.

    python -m benchmarks.terms bound    # each side is computed on its own,
    python -m benchmarks.terms best
    python -m benchmarks.terms          # and this prints the table of what is there

Every result is stored as soon as it is known, and a side skips what the store holds. So a run can
be stopped and started again. `--again` computes the chosen cells anew.
"""

import argparse
import json
import time
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path
from statistics import median_high
from typing import Any, NamedTuple

import numpy as np

from ato_gym import System, baselines, bounds, evaluate, load
from ato_gym.intervals import percent, with_error
from benchmarks.timing import data_folder

CHAINS = ("05", "07", "10", "20", "21")
TERMS = ("packs", "minimums", "order-costs", "weekly", "late", "lost", "trade")
STORE = Path("runs/terms.json")
# A lot of the part with the median spend lasts so many days, and any lot within these limits.
_MEDIAN_LOT_DAYS, _LOT_DAYS = 10, (2, 60)
# The order cost, in days of the median spend, that makes the economic lot last 10 days too.
_ORDER_COST_DAYS = 50
_DELAYS = (0.7, 0.1, 0.1, 0.05, 0.05)
# A lost sale costs as much as a wait of so many days.
_LOSS_DAYS = 10


class Figure(NamedTuple):
    """A cost per day, its 95% half-width, and the processor seconds that it took."""

    value: float
    error: float
    seconds: float


def under_terms(system: System, terms: str) -> System:
    """The system under one of the `TERMS`. A part's *spend* is h times its mean usage."""
    spend = system.holding_costs * system.mean_usage
    usual = np.median(spend)
    days = np.clip(_MEDIAN_LOT_DAYS * np.sqrt(usual / spend), *_LOT_DAYS)
    lots = np.maximum(np.round(days * system.mean_usage), 1).astype(int)
    changes: dict[str, dict[str, Any]] = {
        "packs": {"pack_sizes": lots},
        "minimums": {"minimum_orders": lots},
        "order-costs": {"order_costs": _ORDER_COST_DAYS * usual},
        "weekly": {"order_every": 7},
        "late": {"delays": [_DELAYS] * len(spend)},
        "lost": {
            "lost_sale_costs": _LOSS_DAYS * system.backlog_costs,
            "backlog_costs": np.zeros(len(system.products)),
        },
    }
    changes["trade"] = changes["weekly"] | changes["late"] | changes["minimums"]
    return system.replace(**changes[terms])


def chain_under(chain: str, terms: str) -> System:
    """The real chain of this number, under these terms."""
    with warnings.catch_warnings(action="ignore"):  # some chains' variances are raised to the mean
        return under_terms(load(data_folder() / f"willems-{chain}"), terms)


def _bound(system: System) -> tuple[float, float]:
    bound = bounds.tightest(system)
    return bound.value, bound.error


def _best(system: System) -> tuple[float, float]:
    score = evaluate(system, baselines.make("best", system))
    return score.cost, score.error


SIDES: dict[str, Callable[[System], tuple[float, float]]] = {"bound": _bound, "best": _best}


def read(store: Path) -> dict[str, Figure]:
    """The stored figures, by "side chain terms"."""
    stored = json.loads(store.read_text()) if store.exists() else {}
    return {key: Figure(*figure) for key, figure in stored.items()}


def compute(side: str, chain: str, terms: str, store: Path) -> None:
    """Add one figure to the store, which is replaced whole so that a stop cannot damage it."""
    system, began = chain_under(chain, terms), time.process_time()
    figure = Figure(*SIDES[side](system), seconds=time.process_time() - began)
    print(
        side,
        chain,
        terms,
        with_error(figure.value, figure.error),
        f"{figure.seconds:.0f} s",
        flush=True,
    )
    store.parent.mkdir(parents=True, exist_ok=True)
    draft = store.with_suffix(f".{side}.tmp")
    draft.write_text(json.dumps(read(store) | {f"{side} {chain} {terms}": figure}, indent=1))
    draft.replace(store)


def table(figures: dict[str, Figure], chains: list[str], kinds: list[str]) -> str:
    """The gaps of `best` to `tightest` in Markdown, with the median of each full row in bold."""
    rows = [["terms", *chains], ["---", *["--:"] * len(chains)]]
    for terms in kinds:
        gaps = [
            _gap(*(figures.get(f"{side} {chain} {terms}") for side in SIDES)) for chain in chains
        ]
        known = [gap for gap in gaps if gap]
        middle = median_high(known) if len(known) == len(chains) else None
        cells = [percent(*gap) if gap else "" for gap in gaps]
        if middle:
            cells[gaps.index(middle)] = f"**{percent(*middle)}**"
        rows.append([terms, *cells])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _gap(bound: Figure | None, best: Figure | None) -> tuple[float, float] | None:
    """With its half-width, or None while a side is missing."""
    if bound is None or best is None:
        return None
    ratio = best.value / bound.value
    return ratio - 1, ratio * np.hypot(best.error / best.value, bound.error / bound.value)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("side", nargs="?", choices=SIDES)
    parser.add_argument("--chains", nargs="+", default=CHAINS)
    parser.add_argument("--terms", nargs="+", default=TERMS, choices=TERMS)
    parser.add_argument("--store", type=Path, default=STORE)
    parser.add_argument("--again", action="store_true")
    arguments = parser.parse_args()
    side, store = arguments.side, arguments.store
    for terms, chain in product(arguments.terms, arguments.chains) if side else ():
        if arguments.again or f"{side} {chain} {terms}" not in read(store):
            compute(side, chain, terms, store)
    print(table(read(store), arguments.chains, arguments.terms))


if __name__ == "__main__":
    main()

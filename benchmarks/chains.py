"""`ato-gym solve` on the real chains: its figures, time and memory. Name some, or take all.

Each is solved on one thread with nothing stored, and then again from what that has stored.
With all of them, it also draws the bracket to docs/images/bracket.png.
"""

import argparse
import json
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ato_gym.intervals import percent, with_error
from benchmarks.timing import HERE, ONE_THREAD, checkout_of, data_folder, in_a_process

CHAINS = ("05", "07", "10", "12", "13", "17", "20", "21", "23", "28", "34", "36", "37")
PICTURE = Path(__file__).parents[1] / "docs/images/bracket.png"
_WARM_UP = ("20",)
_COLOURS = {"best-ibs": "#c9d3de", "best": "#3978b5"}


def _path_of(chain: str) -> Path:
    return (data_folder() / f"willems-{chain}").resolve()


def solve(chain: str, other_checkout: Path | None) -> dict[str, Any]:
    """What `solve --json` gives, and its time over the other checkout's. Prints the chain's row."""
    command = "-m", "ato_gym.cli", "solve", _path_of(chain), "--json"
    with TemporaryDirectory() as store:
        seconds, peak, output = in_a_process(*command, ATO_GYM_CACHE=store, **ONE_THREAD)
        again, _, repeated = in_a_process(*command, ATO_GYM_CACHE=store, **ONE_THREAD)
    if repeated != output:
        raise RuntimeError(f"chain {chain} has other figures from the store")
    solved = json.loads(output)
    policies = solved["policies"]
    best = policies["best"]
    cells = [
        chain,
        f"{len(best['levels']):,} × {len(best['waits']):,}",
        *(with_error(solved[key]["value"], solved[key]["error"]) for key in ("c_star", "tightest")),
        *(
            with_error(policies[name]["cost"], policies[name]["cost_error"])
            for name in ("ibs", "best-ibs", "best")
        ),
        percent(best["gap_to_tightest"], best["gap_to_tightest_error"]),
        f"{seconds:.0f} s",
        f"{again:.1f} s",
        f"{peak:.1f} GB",
    ]
    if other_checkout:
        other_seconds, _, output = in_a_process(*command, folder=other_checkout, **ONE_THREAD)
        other = json.loads(output)["policies"]["best"]
        solved["time_ratio"] = seconds / other_seconds
        cells.append(f"{solved['time_ratio']:.2f} of {other_seconds:.0f} s")
        cells.append(percent(other["gap_to_tightest"], other["gap_to_tightest_error"]))
    print(f"| {' | '.join(cells)} |", flush=True)
    return solved


def draw(solved: dict[str, dict[str, Any]], path: Path) -> None:
    """A bar for each chain, from the bound to a policy's cost. The optimum lies within `best`'s."""
    chains = sorted(solved, key=lambda chain: solved[chain]["policies"]["best"]["gap_to_tightest"])
    figure = Figure((8, 3.6), layout="constrained")
    axes = figure.subplots()
    for (name, colour), shift in zip(_COLOURS.items(), (-0.2, 0.2), strict=True):
        gaps, errors = (
            [solved[chain]["policies"][name][key] for chain in chains]
            for key in ("gap_to_tightest", "gap_to_tightest_error")
        )
        places = [place + shift for place in range(len(chains))]
        axes.bar(places, gaps, 0.4, yerr=errors, color=colour, label=name, ecolor="#1d2733")
    axes.set_xticks(range(len(chains)), chains)
    axes.set(xlabel="real supply chain", ylabel="cost above the proven bound")
    axes.set_title("The optimum lies within each dark bar. Whiskers are 95% intervals.", size=10)
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chains", nargs="*", default=CHAINS)
    parser.add_argument(
        "--against", type=checkout_of, help="a commit or a checkout, to run in turn"
    )
    arguments = parser.parse_args()
    for folder in filter(None, (HERE, arguments.against)):  # so that nothing is compiled later
        for chain in _WARM_UP:
            in_a_process("-m", "ato_gym.cli", "solve", _path_of(chain), folder=folder)
    solved = {chain: solve(chain, arguments.against) for chain in arguments.chains}
    gaps = [each["policies"]["best"]["gap_to_tightest"] for each in solved.values()]
    print(f"The median gap is {median(gaps):.1%}.")
    if arguments.against:
        ratios = [each["time_ratio"] for each in solved.values()]
        print(f"The median time is {median(ratios):.2f} of the other checkout's.")
    if tuple(solved) == CHAINS:
        draw(solved, PICTURE)


if __name__ == "__main__":
    main()

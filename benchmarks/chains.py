"""`ato-gym solve` on the real chains: its figures, time and memory. Name some, or take all."""

import json
import sys

from ato_gym.intervals import with_error
from benchmarks.timing import data_folder, in_a_process


def main() -> None:
    for chain in sys.argv[1:] or ("07", "10", "13", "34", "37"):
        seconds, peak, output = in_a_process(
            "-m", "ato_gym.cli", "solve", data_folder() / f"willems-{chain}", "--json"
        )
        solved = json.loads(output)
        cells = [
            with_error(solved[name]["value"], solved[name]["error"])
            for name in ("c_star", "tightest")
        ]
        cells += [
            with_error(policy["cost"], policy["cost_error"])
            for policy in solved["policies"].values()
        ]
        print(f"| {chain} | {' | '.join(cells)} | {seconds:.0f} s | {peak:.1f} GB |", flush=True)


if __name__ == "__main__":
    main()

"""`bounds.optimum` on every published optimum under periodic review that it can hold, and on the
largest system of docs/results.md: the two ends, the time and the memory.
"""

import argparse

from ato_gym import Poisson, benchmark, bounds, load
from ato_gym.bounds.exact import obstacle
from ato_gym.intervals import with_error
from benchmarks.timing import in_a_process, seconds

LARGE = load("w").replace(lead_times=[3, 1, 1], demand=Poisson([1, 1]), order_costs=[40, 10, 10])


def published() -> None:
    """A row for each case. The ends agree with a figure if they reach into what rounds to it."""
    disagree = []
    for name, member in benchmark.suite("published-v1").items():
        known = member.reference_cost
        if not known.is_optimum or obstacle(member.system):
            continue
        taken = seconds(lambda system=member.system: bounds.optimum(system))
        found = bounds.optimum(member.system)
        if not found.value - known.error <= known.value <= found.upper + known.error:
            disagree.append(name)
        ends = f"{found.value:.5f} to {found.upper:.5f}"
        print(f"| {name} | {with_error(known.value, known.error)} | {ends} | {taken:.1f} s |")
    print(f"Disagree: {', '.join(disagree) or 'none'}")


def large() -> None:
    """In a process of its own, so that the peak of memory is the solver's."""
    program = "from benchmarks.optimum import LARGE, bounds; print(bounds.optimum(LARGE))"
    taken, peak, output = in_a_process("-c", program)
    print(f"{output.strip()} in {taken:.0f} s and {peak:.2f} GB")


def main() -> None:
    parts = {"published": published, "large": large}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for part in [only] if only else parts:
        parts[part]()


if __name__ == "__main__":
    main()

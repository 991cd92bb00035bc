"""The time of `make test` in a fresh clone, where nothing is compiled yet, over a release's."""

import argparse
from tempfile import TemporaryDirectory

from benchmarks.timing import HERE, RELEASE, checkout_of, in_a_process

PYTEST = "-m", "pytest", "--numprocesses", "auto", "--dist", "worksteal", "--quiet"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=checkout_of, default=RELEASE, help="a commit or a folder")
    times = []
    for folder in (HERE, parser.parse_args().against):
        with TemporaryDirectory() as empty:
            seconds, _, output = in_a_process(*PYTEST, folder=folder, NUMBA_CACHE_DIR=empty)
        print(f"{folder.name}: {output.splitlines()[-1]}", flush=True)
        times.append(seconds)
    print(f"The ratio is {times[0] / times[1]:.2f} (at most 1), in one pair of runs.")


if __name__ == "__main__":
    main()

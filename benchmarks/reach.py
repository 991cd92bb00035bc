"""How close the default recipe of `train` comes to the optimum, or how far below `best` it ends.

    python -m benchmarks.reach exact lost-sales   # or built-in, chains, general; by default all
    python -m benchmarks.reach exact --only n-lost --again

Each run has a process of its own, so its processor time includes tuning `best`. Its agent and its
costs are kept in a folder under `--store`, and a run that is there is skipped. So the whole, which
takes some hours of one core, can be stopped and started again.
"""

import argparse
import io
import multiprocessing
import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ato_gym import System, agents, baselines, benchmark, compare, load, scenarios
from ato_gym.benchmark.statistics import difference, mean_of
from ato_gym.catalogue.suites import stored_reference_cost
from ato_gym.files.atomic import write_bytes
from ato_gym.intervals import percent, with_error
from benchmarks.paired import SEEDS, row
from benchmarks.terms import TERMS, chain_under

PARTS = EXACT, LOST_SALES, BUILT_IN, CHAINS, GENERAL = (
    "exact",
    "lost-sales",
    "built-in",
    "chains",
    "general",
)
_CHAINS, _TRAINED_TERMS = ("07", "20"), ("order-costs", "lost")
_LONG_LEAD_TIMES = ("7", "9", "11")
# Every so many systems of a suite, one is trained with all the seeds.
_EVERY = 5
# The run on which policies are scored. It is the same for all seeds, so that they are paired.
_SMALL_RUN = {"copies": 4096, "periods": 1500, "warmup": 300}
_CHAIN_RUN = {"copies": 256, "periods": 1400, "warmup": 420}


class Job(NamedTuple):
    """One training run, or for `general` one agent. A chain's `name` is like `07-lost`."""

    part: str
    name: str
    seed: int

    def folder(self, store: Path) -> Path:
        return store / self.part / f"{self.name}-{self.seed}"

    def result(self, store: Path) -> Path:
        return self.folder(store) / "costs.npz"

    def system(self) -> System:
        is_chain = self.part in (CHAINS, GENERAL)
        return chain_under(*self.name.split("-", 1)) if is_chain else load(self.name)


def jobs_of(part: str) -> Iterator[Job]:
    names: Any = scenarios.NAMES
    if part == EXACT:
        names = benchmark.suite("exact-v1")
    elif part == LOST_SALES:
        published = benchmark.suite("published-v1")
        names = [
            name
            for name in published
            if name.startswith("zipkin") and name.split("-")[-1] in _LONG_LEAD_TIMES
        ]
    elif part in (CHAINS, GENERAL):
        kinds = TERMS if part == GENERAL else _TRAINED_TERMS
        names = [f"{chain}-{terms}" for terms in kinds for chain in _CHAINS]
    for place, name in enumerate(names):
        has_all_seeds = part != GENERAL and place % _EVERY == _EVERY // 2
        yield from (Job(part, name, seed) for seed in (SEEDS if has_all_seeds else SEEDS[:1]))


def carry_out(job: Job, store: Path) -> None:
    """Train, and store the seconds and each copy's cost under the agent and under `best`."""
    system, began = job.system(), time.process_time()
    if job.part == GENERAL:
        with warnings.catch_warnings(action="ignore"):  # it says where it was not trained
            agent = agents.pretrained("general", system)
    else:
        recipe = agents.Recipe(seed=job.seed)
        agent = agents.train(system, job.folder(store), recipe, overwrite=True)
    seconds = time.process_time() - began
    run: Any = _CHAIN_RUN if job.part in (CHAINS, GENERAL) else _SMALL_RUN
    policies: dict[str, Any] = {"agent": agent}
    if job.part not in (EXACT, LOST_SALES):
        policies["best"] = baselines.make("best", system)
    scores, buffer = compare(system, policies, **run), io.BytesIO()
    np.savez(buffer, seconds=seconds, **{name: score.costs for name, score in scores.items()})
    write_bytes(job.result(store), buffer.getvalue())
    print(
        *job,
        with_error(scores["agent"].cost, scores["agent"].error),
        f"{seconds:.0f} s",
        flush=True,
    )


def print_table(part: str, store: Path) -> None:
    """A row for each system whose runs are all there. Its interval covers customers and seeds."""
    by_name: dict[str, list[Job]] = {}
    for job in jobs_of(part):
        by_name.setdefault(job.name, []).append(job)
    gaps = []
    row(part, "seeds", "cost", "gap", "longest time")
    for name, jobs in by_name.items():
        if all(job.result(store).exists() for job in jobs):
            results = [np.load(job.result(store)) for job in jobs]
            costs = np.array([result["agent"] for result in results])
            gaps.append(_gap(jobs[0], costs, results[0].get("best")))
            seconds = max(float(result["seconds"]) for result in results)
            row(
                name, len(jobs), with_error(*mean_of(costs)), percent(*gaps[-1]), f"{seconds:.0f} s"
            )
    if gaps:
        # Systems with one demand law meet the same customers, so half-widths are added as they are.
        row(f"mean of {len(gaps)} of {len(by_name)}", "", "", percent(*np.mean(gaps, axis=0)), "")
        row("worst", "", "", percent(*max(gaps)), "")


def _gap(job: Job, costs: np.ndarray, of_best: np.ndarray | None) -> tuple[float, float]:
    """To `best` on the same customers, or else to the optimum or the published cost."""
    if of_best is not None:
        value, error = difference(costs, of_best[None])
        return value / of_best.mean(), error / of_best.mean()
    reference, (cost, error) = stored_reference_cost(job.system(), "periodic"), mean_of(costs)
    return cost / reference.value - 1, np.hypot(error, reference.error) / reference.value


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--only", nargs="*", metavar="NAME", help="with no name, only the tables")
    parser.add_argument("--store", type=Path, default=Path("runs/reach"))
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--again", action="store_true")
    arguments = parser.parse_args()
    parts, store = arguments.parts or PARTS, arguments.store
    if unknown := set(parts) - set(PARTS):
        parser.error(f"{', '.join(unknown)} is no part; choose from {', '.join(PARTS)}")
    wanted = [
        (job, store)
        for part in parts
        for job in jobs_of(part)
        if arguments.only is None or job.name in arguments.only
        if arguments.again or not job.result(store).exists()
    ]
    os.environ["ATO_GYM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool(arguments.workers, maxtasksperchild=1) as pool:
        pool.starmap(carry_out, wanted, chunksize=1)
    for part in parts:
        print_table(part, store)


if __name__ == "__main__":
    main()

"""Computes members' figures anew. Run as a module, it stores them in `catalogue/figures.json`."""

import argparse
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from functools import partial
from typing import Any

from ato_gym.agents.shipped import pretrained, systems_with_agents
from ato_gym.baselines.names import make_baseline
from ato_gym.benchmark import records
from ato_gym.benchmark.executors import execute
from ato_gym.benchmark.isolation import on_one_thread, without_warnings
from ato_gym.bounds import multi_stage
from ato_gym.bounds.exact import optimum_of
from ato_gym.bounds.ranking import tightest_of
from ato_gym.catalogue import figures, suites
from ato_gym.catalogue.members import Definition
from ato_gym.evaluation import sizing
from ato_gym.evaluation.experiment import score_of
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.model.system import System
from ato_gym.runtime import progress
from ato_gym.scoring import evaluate
from ato_gym.validation import Record, TooLarge, one_of

# Another seed than those that the candidates were tuned on.
_SELECTION_SEED = TUNING_SEED + 2


def recomputed(
    members: Mapping[str, Definition], workers: int | None = None
) -> Iterator[tuple[str, Record]]:
    """Each member's name and figures, as `workers` processes finish them; by default one a core.

    A member that fails stops no other. A `ValueError` tells of it at the end.
    """
    names, failures = list(members), []
    jobs = {
        f"{k}": partial(_figures_job, name, members[name].system) for k, name in enumerate(names)
    }
    with closing(execute(jobs, None, workers)) as finished:
        for done, (key, result) in enumerate(finished, 1):
            name = names[int(key)]
            progress.report("recomputing", done / len(jobs))
            if "message" in result:
                failures.append(f"the figures of {name} failed: {result['message']}")
                continue
            for doubt in result.pop("warnings"):
                warnings.warn(f"{name}: {doubt}", stacklevel=2)
            yield name, figures.stored(name, members[name].system) | result
    if failures:
        raise ValueError("\n".join(failures))


def _figures_job(name: str, system: System) -> Record:
    with without_warnings(), on_one_thread():
        try:
            return figures_of(name, system)
        except Exception as error:
            return records.of_failure(error)


def figures_of(name: str, system: System) -> Record:
    """The keys of `catalogue.figures`, and the `warnings` of the best policy's score."""
    best, policy = _best_policy(name, system)
    score = evaluate(system, policy)
    result: Record = {
        "bound": records.of_bound(tightest_of(system)),
        "best": [best, score.cost, score.error],
        "warnings": list(score.run_warnings),
    }
    if name in suites.definitions(suites.EXACT):
        found = optimum_of(system)
        result["optimum"] = {
            "lower": found.value,
            "upper": found.upper,
            "is_proven": found.is_proven,
        }
    return result


def _best_policy(name: str, system: System) -> tuple[str, Any]:
    """It is chosen on a tuning seed, so that its score on seed 0 is unbiased."""
    policies: dict[str, Any] = {"best": make_baseline("best", system)}
    if not system.features and not multi_stage.is_exact(system):  # else `best` has tried it
        with suppress(TooLarge):
            policies["sp+lp"] = make_baseline("sp", system)
    if name in systems_with_agents():
        policies["pretrained"] = pretrained(name)
    if len(policies) == 1:
        return policies.popitem()
    run = sizing.first_run(system, "periodic", _SELECTION_SEED)
    return min(policies.items(), key=lambda named: score_of(system, named[1], run).cost)


def store(names: list[str], workers: int | None = None) -> None:
    """Recompute these suites and members. Each is stored as it ends, so Ctrl-C loses little."""
    known, members = suites.all_definitions(), dict[str, Definition]()
    for name in names:
        if one_of("suite or member", name, [*suites.SUITE_NAMES, *known]) in known:
            members[name] = known[name]
        else:
            members |= suites.definitions(suites.full_name(name))
    for done, (name, computed) in enumerate(recomputed(members, workers), 1):
        figures.store(name, members[name].system, computed)
        print(f"{done}/{len(members)} {name}", flush=True)


def main() -> None:
    """`store`, with the command line's arguments."""
    parser = argparse.ArgumentParser(description="Compute and store the suites' figures.")
    parser.add_argument("names", nargs="*", help="suites or members; by default all")
    parser.add_argument("--workers", type=int, help="processes; by default one per core")
    arguments = parser.parse_args()
    try:
        store(arguments.names or list(suites.SUITES), arguments.workers)
    except ValueError as error:
        parser.exit(1, f"error: {error}\n")


if __name__ == "__main__":
    main()

"""`benchmark.run`: from systems and policies to jobs, and from their results to the tables."""

from __future__ import annotations

import itertools
import os
import warnings
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import ato_gym
from ato_gym.baselines.names import OPTIMAL
from ato_gym.benchmark import entries, jobs
from ato_gym.benchmark.executors import Job, execute
from ato_gym.benchmark.fingerprints import fingerprint
from ato_gym.benchmark.journal import Journal
from ato_gym.benchmark.results import Results, assemble, load
from ato_gym.bounds.ranking import check_some_bound_applies
from ato_gym.evaluation.sizing import precision_for
from ato_gym.files.atomic import claimed, is_free
from ato_gym.files.documents import digest_of
from ato_gym.model.system import System
from ato_gym.runtime import progress
from ato_gym.simulation import simulator_for
from ato_gym.validation import Record, count


def run(
    systems: Any = None,
    policies: Any = None,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int = 0,
    review: str = "periodic",
    precision: float | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
) -> Results:
    """Score each policy on each system. By default: our own policies on the built-in systems.

    `systems` lists names, suites, paths or `System`s, or maps names to them. `policies` maps names
    to a baseline's name, `"pretrained"`, `"general"`, a saved agent's folder, a Stable-Baselines3
    zip (loading one runs its pickle), `"module:factory"`, a policy or model, or a *factory*: a
    callable from `System` to a policy. A list of these, given or returned, is one method's training
    seeds. `{system}` in a path stands for each system's name.

    With `out`, each job is saved as it ends, the same call resumes, and `Results.save` writes the
    tables and figures there. A saved job of your own code is first replayed in part, and is scored
    again if the policy now decides otherwise. Jobs go to `executor`, or else to `workers`
    processes, one per core. `seed`, `review` and `precision` are those of `evaluate`.
    """
    named, sources = entries.named_systems(systems), entries.named_policies(policies)
    for system in named.values():
        simulator_for(review).check(system)
        check_some_bound_applies(system)
        precision = None if precision is None else precision_for(system, precision)
    workers, seed = None if workers is None else count("workers", workers), count("seed", seed, 0)
    settings = {
        "release": ato_gym.__version__,
        "seed": seed,
        "review": review,
        "precision": precision,
        "systems": {name: digest_of(system) for name, system in named.items()},
        "policies": {
            name: [fingerprint(source, named) for source in seeds]
            for name, seeds in sources.items()
        },
    }
    if out is None:
        return _play(named, sources, settings, Journal(None, settings), executor, workers)
    with claimed(Path(out)):
        results = _play(named, sources, settings, Journal(Path(out), settings), executor, workers)
        _keep_superseded(Path(out), results)
        results.save(out, overwrite=True)
    return results


def _play(
    systems: dict[str, System],
    sources: dict[str, list[Any]],
    settings: Record,
    journal: Journal,
    executor: Executor | None,
    workers: int | None,
) -> Results:
    """A job's key is the number of its system, and for a policy's job those of policy and seed."""
    todo: dict[str, Job] = {}
    done: dict[str, Record] = {}
    run = settings["review"], settings["seed"], settings["precision"]
    plays_optimal = any(isinstance(one, str) and one == OPTIMAL for one, *_ in sources.values())
    # The largest systems go first, so that no worker is left alone with one at the end.
    for s, (name, system) in sorted(enumerate(systems.items()), key=lambda at: -at[1][1].bom.size):
        saved = journal.finished(f"{s}")
        if saved and "reference_cost" in saved:  # which the first release did not save
            done[f"{s}"] = saved
        else:
            todo[f"{s}"] = partial(jobs.bound_job, system, settings["review"], plays_optimal)
        for p, seeds in enumerate(sources.values()):
            for k, source in enumerate(seeds):
                saved = journal.finished(key := f"{s}-{p}-{k}")
                if saved and not (
                    entries.may_change_unseen(source) or jobs.was_sized_otherwise(saved)
                ):
                    done[key] = saved
                else:
                    todo[key] = partial(jobs.policy_job, name, system, source, *run, saved)
    total = len(done) + len(todo)
    progress.report("benchmark", len(done) / total)
    with closing(execute(todo, executor, workers)) as finished:
        for key, result in finished:
            journal.add(key, result)
            done[key] = result
            progress.report("benchmark", len(done) / total)
    played = {}
    for s, name in enumerate(systems):
        if "message" in done[f"{s}"]:
            raise ValueError(f"the bounds of {name} failed: {done[f'{s}']['message']}")
        by_policy = {
            policy: [done[f"{s}-{p}-{k}"] for k in range(len(seeds))]
            for p, (policy, seeds) in enumerate(sources.items())
        }
        played[name] = done[f"{s}"], by_policy
    return assemble(settings, played)


def _keep_superseded(folder: Path, results: Results) -> None:
    """If a policy that had a score now has another, the earlier tables move to a folder inside."""
    try:
        earlier = load(folder)
    except ValueError:
        return
    now = {(row["system"], row["policy"]): row.get("cost") for row in results.rows}
    changed = [
        f"{row['policy']} on {row['system']}"
        for row in earlier.rows
        if row["status"] == "ok" and now.get((row["system"], row["policy"])) != row["cost"]
    ]
    if changed:
        places = (folder / f"superseded-{number}" for number in itertools.count(1))
        earlier.save(place := next(filter(is_free, places)))
        warnings.warn(
            f"{', '.join(changed[:8])} no longer played as before, and was scored again; "
            f"the earlier results are in {place}",
            stacklevel=3,
        )

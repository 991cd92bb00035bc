"""`benchmark.run`: from systems and policies to jobs, and from their results to the tables."""

import hashlib
import json
import os
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import ato_gym
from ato_gym import progress
from ato_gym.benchmark import entries, jobs
from ato_gym.benchmark.executors import Job, execute
from ato_gym.benchmark.journal import Journal
from ato_gym.benchmark.results import Results, assemble
from ato_gym.files.documents import to_document
from ato_gym.simulation import simulator_for
from ato_gym.system import System
from ato_gym.validation import count, positive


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
    to a baseline's name, `"pretrained"`, a saved agent's folder, a Stable-Baselines3 zip (loading
    one runs its pickle), `"module:factory"`, or a callable from `System` to a policy. A list of
    these, given or returned, is one method's training seeds. `{system}` in a path is filled in.

    With `out`, each job is saved as it ends, the same call resumes, and the tables and the report
    are written there. Jobs go to `executor`, or else to `workers` processes, one per core.
    """
    named, sources = entries.named_systems(systems), entries.named_policies(policies)
    for system in named.values():
        simulator_for(review).check(system)
    precision = None if precision is None else positive("precision", precision)
    workers, seed = None if workers is None else count("workers", workers), count("seed", seed, 0)
    settings = {
        "release": ato_gym.__version__,
        "seed": seed,
        "review": review,
        "precision": precision,
        "systems": {name: _digest(system) for name, system in named.items()},
        "policies": {
            name: [entries.fingerprint(source, named) for source in own]
            for name, own in sources.items()
        },
    }
    journal = Journal(None if out is None else Path(out), settings)
    todo: dict[str, Job] = {}
    # The largest systems go first, so that no worker is left alone with one at the end.
    for s, (name, system) in sorted(enumerate(named.items()), key=lambda own: -own[1][1].bom.size):
        todo[f"{s}"] = partial(jobs.bound_job, system)
        for p, own in enumerate(sources.values()):
            for k, source in enumerate(own):
                arguments = name, system, source, review, seed, precision
                todo[f"{s}-{p}-{k}"] = partial(jobs.policy_job, *arguments)
    done = _complete(todo, journal, executor, workers)
    played = {}
    for s, name in enumerate(named):
        if "message" in done[f"{s}"]:
            raise ValueError(f"the bounds of {name} failed: {done[f'{s}']['message']}")
        played[name] = (
            done[f"{s}"],
            {
                policy: [done[f"{s}-{p}-{k}"] for k in range(len(own))]
                for p, (policy, own) in enumerate(sources.items())
            },
        )
    results = assemble(settings, played)
    if out is not None:
        results.save(out, overwrite=True)
    return results


def _complete(
    todo: dict[str, Job], journal: Journal, executor: Executor | None, workers: int | None
) -> dict[str, dict[str, Any]]:
    done = {key: saved for key in todo if (saved := journal.finished(key)) is not None}
    progress.report("benchmark", len(done) / len(todo))
    for key, result in execute({k: todo[k] for k in todo if k not in done}, executor, workers):
        journal.add(key, result)
        done[key] = result
        progress.report("benchmark", len(done) / len(todo))
    return done


def _digest(system: System) -> str:
    return hashlib.sha256(json.dumps(to_document(system)).encode()).hexdigest()[:12]

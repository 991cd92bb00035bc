"""The versioned suite. Its systems never change; its bounds and best costs may improve."""

import json
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ato_gym import agents, baselines, bounds, scenarios
from ato_gym.benchmark import records
from ato_gym.bounds import multi_stage
from ato_gym.evaluation import evaluate, sizing
from ato_gym.evaluation.experiment import score_of
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.files.documents import from_document, to_document
from ato_gym.system import System
from ato_gym.validation import TooLarge, one_of

SUITES = {"suite": "suite-v1", "suite-v1": "suite-v1"}
# Another seed than those that the candidates were tuned on.
_SELECTION_SEED = TUNING_SEED + 2


class Member(NamedTuple):
    """A system, what it `varies`, its tightest bound, and the best cost known on it."""

    system: System
    varies: str
    bound: bounds.Bound
    best_policy: str
    best_cost: float
    best_error: float


def suite(name: str = "suite-v1") -> dict[str, Member]:
    """The members of a suite, by name."""
    return dict(_members(SUITES[one_of("suite", name, SUITES)]))


@cache
def _members(name: str) -> dict[str, Member]:
    document = json.loads(Path(__file__).with_name(f"{name}.json").read_bytes())
    return {
        key: Member(
            from_document(stored["system"], key),
            stored["varies"],
            bounds.Bound(**stored["bound"]),
            *stored["best"],
        )
        for key, stored in document["members"].items()
    }


def recompute(name: str, member: Member) -> Member:
    """The best policy is chosen on a tuning seed, and then scored on seed 0."""
    system = member.system
    policies: dict[str, Any] = {"best": baselines.make("best", system)}
    if not multi_stage.is_exact(system):  # else `best` has tried it
        with suppress(TooLarge):
            policies["sp+lp"] = baselines.make("sp", system)
    if name in scenarios.NAMES:
        policies["pretrained"] = agents.pretrained(name)
    run = sizing.first_run(system, "periodic", _SELECTION_SEED)
    best = min(policies, key=lambda key: score_of(system, policies[key], run).cost)
    score = evaluate(system, policies[best])
    return Member(system, member.varies, bounds.tightest(system), best, score.cost, score.error)


def as_json(members: dict[str, Member]) -> str:
    """A suite's file, with a line per member."""
    lines = [
        f"{json.dumps(name)}: {json.dumps(_stored(member))}" for name, member in members.items()
    ]
    return '{"version": 1, "members": {\n' + ",\n".join(lines) + "\n}}\n"


def _stored(member: Member) -> records.Record:
    return {
        "varies": member.varies,
        "bound": records.of_bound(member.bound),
        "best": [member.best_policy, member.best_cost, member.best_error],
        "system": to_document(member.system),
    }

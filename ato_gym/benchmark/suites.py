"""The versioned suites. Their systems never change; their bounds and best costs may improve."""

import json
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ato_gym import scenarios
from ato_gym.agents.shipped import pretrained
from ato_gym.baselines.names import make_baseline
from ato_gym.benchmark import records
from ato_gym.bounds import multi_stage
from ato_gym.bounds.bound import Bound
from ato_gym.bounds.ranking import tightest_of
from ato_gym.evaluation import sizing
from ato_gym.evaluation.experiment import score_of
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.files.documents import from_document, to_document
from ato_gym.model.system import System
from ato_gym.scoring import evaluate
from ato_gym.validation import Record, TooLarge, one_of

SUITES = {
    "suite": "suite-v1",
    "suite-v1": "suite-v1",
    "beyond": "beyond-v1",
    "beyond-v1": "beyond-v1",
}
# Another seed than those that the candidates were tuned on.
_SELECTION_SEED = TUNING_SEED + 2


class _Figures(NamedTuple):
    system: System
    varies: str
    bound: Bound
    best_policy: str
    best_cost: float
    best_error: float


class Member(_Figures):
    """A system, what it `varies`, its tightest bound, and the best cost known on it.

    A case from the literature also has its `published_optimum`, and `varies` names the source.
    """

    published_optimum: float | None = None

    def with_published(self, optimum: float | None) -> "Member":
        self.published_optimum = optimum
        return self


def all_members() -> dict[str, Member]:
    """Those of every suite, by name."""
    return {name: member for each in set(SUITES.values()) for name, member in suite(each).items()}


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
            Bound(**stored["bound"]),
            *stored["best"],
        ).with_published(stored.get("published_optimum"))
        for key, stored in document["members"].items()
    }


def recompute(name: str, member: Member) -> Member:
    """The best policy is chosen on a tuning seed, and then scored on seed 0."""
    system = member.system
    policies: dict[str, Any] = {"best": make_baseline("best", system)}
    if not system.features and not multi_stage.is_exact(system):  # else `best` has tried it
        with suppress(TooLarge):
            policies["sp+lp"] = make_baseline("sp", system)
    if name in scenarios.TEXTBOOK:
        policies["pretrained"] = pretrained(name)
    run = sizing.first_run(system, "periodic", _SELECTION_SEED)
    best = min(policies, key=lambda key: score_of(system, policies[key], run).cost)
    score = evaluate(system, policies[best])
    figures = tightest_of(system), best, score.cost, score.error
    return Member(system, member.varies, *figures).with_published(member.published_optimum)


def as_json(members: dict[str, Member]) -> str:
    """A suite's file, with a line per member."""
    lines = [
        f"{json.dumps(name)}: {json.dumps(_stored(member))}" for name, member in members.items()
    ]
    return '{"version": 1, "members": {\n' + ",\n".join(lines) + "\n}}\n"


def _stored(member: Member) -> Record:
    optimum = member.published_optimum
    return ({} if optimum is None else {"published_optimum": optimum}) | {
        "varies": member.varies,
        "bound": records.of_bound(member.bound),
        "best": [member.best_policy, member.best_cost, member.best_error],
        "system": to_document(member.system),
    }

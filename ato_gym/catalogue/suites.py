"""Which members each suite has. A name means one system in all suites, and never another."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path

from ato_gym import scenarios
from ato_gym.catalogue import exact, figures, published
from ato_gym.catalogue.equivalence import are_equivalent
from ato_gym.catalogue.members import Definition, ReferenceCost
from ato_gym.files.documents import from_document, read_file
from ato_gym.model.system import System
from ato_gym.runtime.derived import per_system
from ato_gym.validation import one_of

# The members of `beyond-v1`: built-in systems with what they vary, and cases of `published-v1`.
_BEYOND_BUILT_IN = {
    "w-order-days": "order days",
    "w-minimums": "minimums",
    "w-packs": "packs",
    "w-capacity": "capacity",
    "w-order-costs": "order costs",
    "w-delays": "delays",
    "w-lost-sales": "lost sales",
    "w-season": "season",
    "w-everything": "all features",
}
_BEYOND_PUBLISHED = (
    *(f"zipkin-{loss}-{lead}" for loss in (4, 9, 19) for lead in (2, 3, 4, 5)),
    *(f"zheng-federgruen-{mean}" for mean in (10, 25, 50, 64)),
    *(f"shang-song-{row}" for row in (1, 9, 17)),
    "snyder-shen",
)


def _paper_model() -> dict[str, Definition]:
    members = json.loads(Path(__file__).with_name("suite-v1.json").read_bytes())["members"]
    return {
        name: Definition(from_document(member["system"], name), member["varies"])
        for name, member in members.items()
    }


def _beyond() -> dict[str, Definition]:
    built_in = {
        name: Definition(read_file(scenarios.FOLDER / f"{name}.toml", None)[0], varies)
        for name, varies in _BEYOND_BUILT_IN.items()
    }
    return built_in | {name: definitions(PUBLISHED)[name] for name in _BEYOND_PUBLISHED}


EXACT, PUBLISHED = "exact-v1", "published-v1"
SUITES: dict[str, Callable[[], dict[str, Definition]]] = {
    "suite-v1": _paper_model,
    "beyond-v1": _beyond,
    EXACT: exact.definitions,
    PUBLISHED: published.definitions,
}
# A suite also goes by its name without the version.
SUITE_NAMES = {form: name for name in SUITES for form in (name.removesuffix("-v1"), name)}


def full_name(suite: str) -> str:
    """The suite's name with its version, or a `ValueError` if there is no such suite."""
    return SUITE_NAMES[one_of("suite", suite, SUITE_NAMES)]


@cache
def definitions(suite: str) -> dict[str, Definition]:
    """The members of the suite with this full name. Callers share the dict, and leave it alone."""
    return SUITES[suite]()


def all_definitions() -> dict[str, Definition]:
    """The members of every suite, by name."""
    return {name: member for suite in SUITES for name, member in definitions(suite).items()}


@per_system
def stored_reference_cost(system: System, review: str) -> ReferenceCost | None:
    """The optimum or the published cost of an equivalent member, if it holds under `review`."""
    for name, member in definitions(EXACT).items():
        if review in member.reviews and are_equivalent(member.system, system):
            return figures.optimum_in(figures.stored(name, member.system))
    for member in (*definitions(PUBLISHED).values(), *published.other_forms()):
        if review in member.reviews and are_equivalent(member.system, system):
            return member.published
    return None

"""`figures.json`: what has been computed for each member. `benchmark.recomputing` writes it.

| key | holds |
|---|---|
| `digest` | that of the system. Figures of another system than the member's are ignored |
| `bound` | the tightest bound's `value`, `error` and `method` |
| `best` | the name of the best policy, its cost and that cost's half-width |
| `optimum` | in `exact-v1`: its `lower` and `upper` end, and whether the lower `is_proven` |
"""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from ato_gym.catalogue.members import ReferenceCost
from ato_gym.files.atomic import write_text
from ato_gym.files.documents import digest_of
from ato_gym.model.system import System
from ato_gym.validation import Record

FILE = Path(__file__).with_name("figures.json")


def stored(name: str, system: System) -> Record:
    """The member's figures. A new or a changed one has none until they have been computed."""
    figures = dict(_all().get(name, {}))
    return figures if figures.pop("digest", None) == digest_of(system) else {}


def optimum_in(figures: Record) -> ReferenceCost | None:
    """The optimum among a member's figures, if they have one."""
    return ReferenceCost.of_optimum(**figures["optimum"]) if "optimum" in figures else None


def store(name: str, system: System, figures: Record) -> None:
    """Replace one member's figures."""
    _all.cache_clear()  # another process may have stored others meanwhile
    members = _all() | {name: {"digest": digest_of(system)} | figures}
    write_text(FILE, as_json(dict(sorted(members.items()))))
    _all.cache_clear()


def as_json(members: Mapping[str, Record]) -> str:
    """With a line for each member."""
    lines = [f"{json.dumps(name)}: {json.dumps(record)}" for name, record in members.items()]
    return '{"version": 1, "members": {\n' + ",\n".join(lines) + "\n}}\n"


@cache
def _all() -> dict[str, Record]:
    return json.loads(FILE.read_bytes())["members"]

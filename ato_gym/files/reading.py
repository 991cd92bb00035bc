"""A system, with all else that its files said."""

from collections.abc import Mapping
from typing import NamedTuple

from ato_gym.demand.history import History
from ato_gym.files.assemblies import Assemblies
from ato_gym.files.tables.source import Glossary
from ato_gym.system import System


class Reading(NamedTuple):
    """`period` is the period's name, and `units` has any stated units of measure, by item."""

    system: System
    assemblies: Assemblies
    period: str | None = None
    history: History | None = None
    units: Mapping[str, str] = {}
    glossary: Glossary | None = None

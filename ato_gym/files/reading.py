"""A system, with all else that its files said."""

from collections.abc import Mapping
from typing import NamedTuple

from ato_gym.demand.history import History
from ato_gym.files.assemblies import Assemblies
from ato_gym.files.tables.source import Glossary
from ato_gym.system import System
from ato_gym.validation import Array


class Reading(NamedTuple):
    """`period` is the period's name, and `units` has any stated units of measure, by item.

    `suppliers` and `prices` are by component, and a price is for one of the system's units.
    `targets` are the products' fill rates to reach. Figures that are not given are NaN. Where there
    are targets, the system's backlog costs are rough until `planning.service` has set them.
    """

    system: System
    assemblies: Assemblies
    period: str | None = None
    history: History | None = None
    units: Mapping[str, str] = {}
    glossary: Glossary | None = None
    suppliers: tuple[str, ...] = ()
    prices: Array | None = None
    targets: Array | None = None

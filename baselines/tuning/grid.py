"""A system as the engine plays it: kits, on a grid of periods."""

from dataclasses import dataclass

import numpy as np

from ato_gym.model.features import TERMS_DEMAND_AND_LOSSES
from ato_gym.model.kits import Kits
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System, longest_lead_times
from ato_gym.runtime.derived import per_system
from ato_gym.simulation.periodic.demand import draw_periods, quick_tables
from ato_gym.simulation.serving import PRODUCT, bom_lines
from ato_gym.validation import Array, nearest

# The features that the engine plays. It lets customers who would leave wait, so it only proposes.
_HANDLES = TERMS_DEMAND_AND_LOSSES
# The longest lead time spans at most this many steps of the grid. With many kits it spans fewer, so
# that kits times steps, and with them the engine's memory, stay within the second number.
_MOST_STEPS, _MOST_KIT_STEPS = 512, 300_000
# Continuous review is played as periodic review, with this many steps in the shortest lead time.
_STEPS_IN_SHORTEST = 2


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """A system's kits, with time in steps.

    Under periodic review a step is a period, unless the lead times are very long. Otherwise the
    grid only approximates the system, so what is tuned on it is checked on the simulator before it
    is used.

    | field | meaning |
    |---|---|
    | `kits` | the kits and their rows, with the system's own lead times |
    | `step` | the length of a step, in periods |
    | `leads` | each kit's lead time, in whole steps |
    | `lines` | `bom_lines`, with rows in the place of components |
    | `backlog_costs` | b, for all products |
    | `tables` | what a step's demand is drawn from; `restrictions` draws it under features |
    """

    kits: Kits
    step: float
    leads: Array
    lines: Array
    backlog_costs: Array
    tables: tuple[Array, ...]

    def draw(self, rng: np.random.Generator, steps: int, copies: int) -> Array:
        """Demand, as (products, steps, copies)."""
        demand = draw_periods(rng, steps * copies, len(self.backlog_costs), self.tables)
        return demand.reshape(-1, steps, copies)


@per_system
def grid_of(system: System, review: str) -> TimeGrid:
    """The system as the engine plays it for this clock."""
    if system.features:
        return _grid_with_features(system)
    kits = Kits.of(system, system.components_in_use)
    step = float(kits.leads.max()) / min(_MOST_STEPS, _MOST_KIT_STEPS / len(kits))
    if review == "periodic":
        # The law of one period cannot be restated for a longer one.
        step = float(np.ceil(step)) if kits.baskets.poisson else 1.0
    else:
        step = max(step, float(kits.leads.min()) / _STEPS_IN_SHORTEST)
    leads = np.maximum(nearest(kits.leads / step), 1)
    tables = quick_tables((system.demand if step == 1 else system.demand.per(step)).baskets)
    return TimeGrid(kits, step, leads, _lines(system, kits), system.backlog_costs, tables)


def safety_of(kits: Kits, levels: Array) -> Array:
    """Each kit's safety stock. A kit has as many units as its scarcest component."""
    kit_levels = np.full(len(kits), np.inf)
    np.minimum.at(kit_levels, kits.kit, levels[kits.components] / kits.scale)
    return kit_levels - kits.window_usage


def fits_the_engine(system: System) -> bool:
    """Whether a play can hold the longest window. Features allow no steps longer than a period."""
    longest = protection_interval(system).longest.max() + 1
    return not system.features or longest <= min(_MOST_STEPS, _MOST_KIT_STEPS / len(system.bom))


def _grid_with_features(system: System) -> TimeGrid:
    """A grid of single periods, on which all customers wait.

    One who would leave waits at a cost between the loss spread over a lead time, which is too
    little, and the whole loss, which is too much. A part with lots or delays is a kit of its own.
    """
    system.check_handled(_HANDLES, "the tuning engine", "use a rule that is not tuned")
    is_alone = system.has_order_terms | (system.longest_delays > 0)
    labels = np.where(is_alone, -1 - np.arange(len(is_alone)), system.order_every)
    costs = system.shortage_costs / np.where(system.loses, np.sqrt(longest_lead_times(system)), 1)
    kits = Kits.of(system, system.components_in_use, backlog_costs=costs, labels=labels)
    return TimeGrid(kits, 1.0, nearest(kits.leads), _lines(system, kits), costs, ())


def _lines(system: System, kits: Kits) -> Array:
    rows = kits.rows_in(system)
    by_priority = np.array(list(dict.fromkeys(bom_lines(system)[:, PRODUCT].tolist())))
    rank, row = np.nonzero(rows[:, by_priority].T)
    return np.column_stack([by_priority[rank], row, rows[row, by_priority[rank]]])

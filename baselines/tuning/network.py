"""A system as the engine plays it: kits, on a grid of periods."""

from dataclasses import dataclass

import numpy as np

from ato_gym.bounds.program import Program
from ato_gym.bounds.relaxations import longest_lead_times
from ato_gym.runtime.derived import per_system
from ato_gym.simulation.periodic.demand import draw_periods, period_tables
from ato_gym.simulation.serving import PRODUCT, bom_lines
from ato_gym.system import System
from ato_gym.validation import Array, nearest

# The longest lead time spans at most this many steps of the grid. With many kits it spans fewer, so
# that kits times steps, and with them the engine's memory, stay within the second figure.
_MOST_STEPS, _MOST_KIT_STEPS = 512, 300_000
# Continuous review is played as periodic review, with this many steps in the shortest lead time.
_STEPS_IN_SHORTEST = 2


@dataclass(frozen=True, eq=False)
class Network:
    """Under periodic review a step is a period, unless the lead times are very long.

    Otherwise the grid only approximates the system, so what is tuned on it is checked on the
    simulator before it is used.

    | field | meaning |
    |---|---|
    | `program` | the kits and their rows, with the system's own lead times |
    | `step` | the length of a step, in periods |
    | `leads` | each kit's lead time, in whole steps |
    | `lines` | `bom_lines`, with rows in the place of components |
    | `backlog_costs` | b, for all products |
    | `tables` | what a step's demand is drawn from; `restrictions` draws it under features |
    """

    program: Program
    step: float
    leads: Array
    lines: Array
    backlog_costs: Array
    tables: tuple[Array, ...]

    def draw(self, rng: np.random.Generator, steps: int, copies: int) -> Array:
        """Demand, as (products, steps, copies)."""
        return draw_periods(rng, steps * copies, len(self.backlog_costs), self.tables).reshape(
            -1, steps, copies
        )


@per_system
def network_of(system: System, review: str) -> Network:
    if system.features:
        return _network_with_features(system)
    program = Program.of(system, system.components_in_use)
    step = float(program.leads.max()) / min(_MOST_STEPS, _MOST_KIT_STEPS / program.kits)
    if review == "periodic":
        # The law of one period cannot be restated for a longer one.
        step = float(np.ceil(step)) if program.baskets.poisson else 1.0
    else:
        step = max(step, float(program.leads.min()) / _STEPS_IN_SHORTEST)
    leads = np.maximum(nearest(program.leads / step), 1)
    tables = period_tables(system if step == 1 else system.replace(demand=system.demand.per(step)))
    return Network(program, step, leads, _lines(system, program), system.backlog_costs, tables)


def fits_the_engine(system: System) -> bool:
    """Order days and seasons allow no coarser grid, so a play must hold their longest window."""
    longest = (system.lead_times + system.longest_delays + system.order_every).max()
    return not system.features or longest <= min(_MOST_STEPS, _MOST_KIT_STEPS / len(system.bom))


def _network_with_features(system: System) -> Network:
    """The engine's customers all wait.

    One who would leave waits at a cost between the loss spread over a lead time, which is too
    little, and the whole loss, which is too much.
    """
    has_lots = (system.lots.least > 1) | system.lots.is_limited | (system.order_costs > 0)
    is_alone = has_lots | (system.longest_delays > 0)
    labels = np.where(is_alone, -1 - np.arange(len(is_alone)), system.order_every)
    costs = system.shortage_costs / np.where(system.loses, np.sqrt(longest_lead_times(system)), 1)
    program = Program.of(system, system.components_in_use, backlog_costs=costs, labels=labels)
    return Network(program, 1.0, nearest(program.leads), _lines(system, program), costs, ())


def _lines(system: System, program: Program) -> Array:
    rows = np.zeros((len(program.rows), len(system.products)), np.int64)
    rows[:, system.sells] = program.rows
    by_priority = np.array(list(dict.fromkeys(bom_lines(system)[:, PRODUCT].tolist())))
    rank, row = np.nonzero(rows[:, by_priority].T)
    return np.column_stack([by_priority[rank], row, rows[row, by_priority[rank]]])

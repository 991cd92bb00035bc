"""Carrying the network's hold-backs from the paper's model over to a system with features.

The network has met few systems with features, and none with lost sales or order costs. So it can
also read the system's *plain twin*, with at most a season, around that twin's own base stocks.
Features move the partners' balances Q̂, and the knees must move with them:

    knee′ = mean′ + sd′·(knee − mean) / sd.

In the twin, Q̂ has the mean −safety_k and the deviation σ_k√(L_k − L_j). The primed ones are those
seen on the real system, in the periods in which kit j may order. Whatever the network adds to a
level in the twin, to make up for its hold-backs, is added to the real level.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from ato_gym.baselines.ordering.best_ibs import best_ibs
from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.general import network
from ato_gym.baselines.tuning.general.graph import Graph
from ato_gym.baselines.tuning.grid import grid_of, safety_of
from ato_gym.envs.parts.projections import ProjectedShortages
from ato_gym.model.kits import Kits
from ato_gym.model.system import System, longest_lead_times
from ato_gym.simulation import State
from ato_gym.simulation.coordination import CoordinatedBaseStock, CoordinationParameters
from ato_gym.validation import Array, nearest

# The hold-backs are offered at these shares of their strength.
_STRENGTHS = (1.0, 0.5, 0.25)
# The twin's base stocks get this share of the usual descent, since the network adjusts them anyway.
_LEVEL_EFFORT = 0.5


def transferred_rules(
    weights: Mapping[str, Array], setting: Setting, levels: Array, states: Iterable[State]
) -> list[CoordinatedBaseStock]:
    """Rules around the `levels` (n,), from `states` that a run without hold-backs has met."""
    system, kits = setting.system, grid_of(setting.system, setting.review).kits
    twins_levels = best_ibs(Setting(plain_twin(system), "periodic", effort=_LEVEL_EFFORT)).levels
    graph = Graph.of(setting, twins_levels, as_if_plain=True)
    safety, slopes, knees = network.parameters(weights, graph)
    standardised = (knees + graph.safety[graph.partners]) / np.maximum(graph.lateness, 1)
    mean, sd = _balances_seen(system, kits, graph.partners, states)
    kept = slopes * _run_low_together(system, kits, graph.partners)
    totals = slopes.sum(axis=1)
    share_kept = np.divide(kept.sum(axis=1), totals, np.ones(len(kits)), where=totals > 0)
    own, rise = safety_of(kits, levels), share_kept * (safety - graph.safety)
    return [
        graph.rule(CoordinationParameters(own + s * rise, s * kept, mean + sd * standardised))
        for s in _STRENGTHS
    ]


def plain_twin(system: System) -> System:
    """The system without terms or losses. A lost sale costs as much as a wait of √L periods."""
    waits = np.where(system.loses, np.sqrt(np.maximum(longest_lead_times(system), 1)), 1)
    costs = system.holding_costs, system.shortage_costs / waits
    return System(system.bom, system.lead_times, *costs, system.demand)


def _balances_seen(
    system: System, kits: Kits, partners: Array, states: Iterable[State]
) -> tuple[Array, Array]:
    """The mean and the deviation of Q̂ (kits, partners), in units of the partner's kit."""
    member = kits.first_members[partners]
    projections = ProjectedShortages.of(
        system, kits.components[member], kits.leads[:, None], 1 / kits.scale[member], np.zeros(1)
    )
    cycles, sums = system.order_every[kits.leaders], np.zeros((3, *partners.shape))
    for state in states:
        may_order = (nearest(state.time)[:, None] % cycles == 0)[..., None]
        balances = projections.lines(state)
        sums += [(may_order * balances**power).sum(axis=0) for power in range(3)]
    mean, square = sums[1:] / np.maximum(sums[0], 1)
    return mean, np.sqrt(np.maximum(square - mean**2, 0))


def _run_low_together(system: System, kits: Kits, partners: Array) -> Array:
    """Under order days a part is short just before a delivery, and so only strands those that
    come on the same day."""
    cycles, leads = system.order_every[kits.leaders], nearest(kits.leads)
    return (leads[partners] - leads[:, None]) % np.gcd(cycles[partners], cycles[:, None]) == 0

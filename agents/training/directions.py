"""The directions in which `rollouts` probes an agent's outputs, and how far.

Each output is a direction of its own. But parts complement each other: more of one alone is of no
use, and less of one alone strands the rest. So the parts of a product that have one lead time are
also moved together.
"""

import numpy as np

from ato_gym.agents.whole_state.corrections import SIZE, TRIGGER, Corrections
from ato_gym.agents.whole_state.network import OUTPUTS
from ato_gym.model.lots import usual_lots
from ato_gym.model.system import System
from ato_gym.validation import Array

# The noise σ of a probe is at least so many units, and this share of the item's own unit. At half a
# unit and more, outputs are drawn to whole numbers, and small gains no longer move them.
_LEAST_NOISE, _NOISE = 0.35, 0.05
# The noise on whether to order, as a share of a lot.
_TRIGGER_NOISE = 0.25


def directions_of(
    system: System, corrections: Corrections, learn: str | None
) -> tuple[Array, Array]:
    """The directions (directions, items, 2) in units of goods, and the noise σ along each."""
    n, items = len(system.components), len(corrections.units)
    groups = _groups_of_parts(system) if learn != "allocation" else np.zeros((0, n))
    sizes = np.pad(groups, ((0, 0), (0, items - n)))
    triggers = sizes * np.pad(corrections.has_lots, (0, items - n))
    triggers = np.unique(triggers[triggers.any(axis=1)], axis=0)
    if learn != "ordering":
        sizes = np.vstack([sizes, np.eye(items)[n:]])
    directions = np.zeros((len(sizes) + len(triggers), items, OUTPUTS), np.float32)
    directions[: len(sizes), :, SIZE], directions[len(sizes) :, :, TRIGGER] = sizes, triggers
    widths = np.zeros((items, OUTPUTS))
    widths[:, SIZE] = _NOISE * corrections.units
    widths[:n, TRIGGER] = _TRIGGER_NOISE * usual_lots(system)
    steps = np.divide(widths, directions, np.zeros(directions.shape), where=directions > 0)
    return directions, steps.max(axis=(1, 2), initial=_LEAST_NOISE)


def _groups_of_parts(system: System) -> Array:
    """(groups, n): each component in use alone, and a product's parts of one lead time together."""
    alone = np.eye(len(system.components))[system.components_in_use]
    same_lead = system.lead_times == np.unique(system.lead_times)[:, None]
    together = [needs * same_lead for needs in system.bom.T[system.sells]]
    several = [groups[np.count_nonzero(groups, axis=1) > 1] for groups in together]
    return np.vstack([alone, np.unique(np.vstack(several), axis=0)])

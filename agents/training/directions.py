"""The directions in which `rollouts` probes an agent's outputs, and how far.

Each output is a direction of its own. But parts complement each other: more of one alone is of no
use, and less of one alone strands the rest. So the parts of a product that have one lead time are
also moved together.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.agents.whole_state.corrections import SIZE, TRIGGER, Corrections
from ato_gym.agents.whole_state.network import OUTPUTS
from ato_gym.model.lots import usual_lots
from ato_gym.model.system import System
from ato_gym.validation import Array

# The noise σ of a probe is at least so many units, and this share of the item's own unit. From half
# a unit on, outputs are drawn to whole numbers, and small gains no longer move them.
_LEAST_NOISE, _NOISE = 0.35, 0.05
# The noise on whether to order, as a share of a lot.
_TRIGGER_NOISE = 0.25
# Under order costs, lots that match a partner's can lie far from the best lots alone. So the noise
# on their size starts at this share of the economic lot. With half of it, runs end in local optima.
_FIRST_LOT_NOISE = 0.8
# A critical level acts only once it exceeds the stock to spare, so its noise starts at so many σ.
_FIRST_SERVING_NOISE = 1.5


class Directions(NamedTuple):
    """`vectors` (directions, items, 2) are in units of goods, and the components' come first.

    The noise σ along each falls from `first_noise` to `last_noise`, both (directions,).
    """

    vectors: Array
    first_noise: Array
    last_noise: Array
    of_components: int

    @classmethod
    def of(cls, system: System, corrections: Corrections) -> "Directions":
        """For the items that the `corrections` act on."""
        n, items = len(system.components), len(corrections.units)
        groups = _groups_of_parts(system) if corrections.units[:n].any() else np.zeros((0, n))
        with_lots = np.unique(groups * corrections.has_lots, axis=0)
        products = np.eye(items)[n:]
        blocks = (groups, SIZE), (with_lots[with_lots.any(axis=1)], TRIGGER), (products, SIZE)
        vectors = np.concatenate([_vectors(rows, output, items) for rows, output in blocks])
        first, last = np.zeros((2, items, OUTPUTS))
        last[:, SIZE] = _NOISE * corrections.units
        last[:n, TRIGGER] = _TRIGGER_NOISE * usual_lots(system)
        first[:n, SIZE] = _FIRST_LOT_NOISE * system.economic_lots
        first[n:, SIZE] = _FIRST_SERVING_NOISE * corrections.units[n:]
        return cls(
            vectors,
            first_noise=_noise_along(vectors, np.maximum(first, last)),
            last_noise=_noise_along(vectors, last),
            of_components=len(vectors) - len(products),
        )


def _vectors(rows: Array, output: int, items: int) -> Array:
    """The `rows` (directions, the first items) as moves of one of the outputs."""
    vectors = np.zeros((len(rows), items, OUTPUTS), np.float32)
    vectors[:, : rows.shape[1], output] = rows
    return vectors


def _noise_along(vectors: Array, wanted: Array) -> Array:
    """The least σ that gives each output that it moves the `wanted` noise (items, 2)."""
    multiples = np.divide(wanted, vectors, np.zeros(vectors.shape), where=vectors > 0)
    return multiples.max(axis=(1, 2), initial=_LEAST_NOISE)


def _groups_of_parts(system: System) -> Array:
    """(groups, n): each component in use alone, and a product's parts of one lead time together."""
    alone = np.eye(len(system.components))[system.components_in_use]
    same_lead = system.lead_times == np.unique(system.lead_times)[:, None]
    together = [needs * same_lead for needs in system.bom.T[system.sells]]
    several = [groups[np.count_nonzero(groups, axis=1) > 1] for groups in together]
    return np.vstack([alone, np.unique(np.vstack(several), axis=0)])

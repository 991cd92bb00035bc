"""Features that look ahead at a component's balance Q = A·backlog − on hand.

A *projection* of component k over the horizon t is linear in its balance less what will arrive,

    clip(slope·(Q_k − what of k arrives within t) + intercept[phase]).

With the mean usage over t in the intercept, that is linear in Q̂_k(t), the balance to expect then.
`simulation.coordination` holds back on the same Q̂, in units and without the clip.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.model.system import System
from ato_gym.simulation import State
from ato_gym.validation import Array

# Every feature lies within ± this.
LIMIT = 12.0


class ProjectedShortages(NamedTuple):
    """Several items have k projections each. Saved agents store the fields under these names.

    | field | shape | meaning |
    |---|---|---|
    | `watched`, `horizons` | (items, k) | which component, and how many periods ahead |
    | `slope`, `intercept` | (items, k), (phases, items, k) | the lines |
    | `lowest` | (k,) | where each is clipped from below |
    """

    watched: Array
    horizons: Array
    slope: Array
    intercept: Array
    lowest: Array

    @classmethod
    def of(
        cls,
        system: System,
        watched: Array,
        horizons: Array,
        slope: Array,
        zeros: Array,
        lowest: float = -LIMIT,
    ) -> "ProjectedShortages":
        """slope·(Q̂ − zeros), with each phase's own mean usage. Arrays broadcast to `watched`."""
        horizons, slope = (np.broadcast_to(each, watched.shape) for each in (horizons, slope))
        surplus = system.coming_surplus(horizons.ravel(), watched.ravel())
        coming = system.mean_usage[watched] * horizons + surplus.reshape(-1, *watched.shape)
        intercept, places = slope * (coming - zeros), watched.shape[1]
        return cls(watched, horizons.copy(), slope.copy(), intercept, np.full(places, lowest))

    def signals(self, state: State) -> Array:
        """The projections' values in a state, as (copies, items, k)."""
        return np.ascontiguousarray(np.clip(self.lines(state), self.lowest, LIMIT), np.float32)

    def lines(self, state: State) -> Array:
        """The same before they are clipped."""
        watched = self.watched.ravel()
        foreseen = state.balance[:, watched] - state.arrivals(1.0 * self.horizons.ravel(), watched)
        lines = self.slope * foreseen.reshape(-1, *self.watched.shape)
        lines += state.in_phase(self.intercept)
        return lines

    def beside(self, other: "ProjectedShortages") -> "ProjectedShortages":
        """Each item's projections, and then the `other` ones."""
        return ProjectedShortages(
            *(np.concatenate(pair, axis=-1) for pair in zip(self, other, strict=True))
        )

    def rows(self, items: Array) -> "ProjectedShortages":
        """The projections of these `items`, in their order."""
        watched, horizons, slope = (table[items] for table in self[:3])
        return ProjectedShortages(watched, horizons, slope, self.intercept[:, items], self.lowest)

    def trimmed(self) -> "ProjectedShortages":
        """Without the places that are empty for every item, but with one at least."""
        is_kept = np.count_nonzero(np.vstack([self.slope, *self.intercept]), axis=0) > 0
        is_kept[0] |= not is_kept.any()
        return self.places(is_kept)

    def places(self, is_kept: Array) -> "ProjectedShortages":
        """Of each item's projections, those in the mask `is_kept` (k,)."""
        return ProjectedShortages(*(np.ascontiguousarray(table[..., is_kept]) for table in self))

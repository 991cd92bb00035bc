"""Learned ordering: what each component sees, and what its action means."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ato_gym.simulation import State
from ato_gym.system import System
from ato_gym.validation import Array, nearest

_PARTNERS = 8
SIGNAL_RANGE = (-2.0, 12.0)


class Outlook(NamedTuple):
    """A component sees the balance that each longer-lead partner will have when its order arrives.

    That signal is `balance · slope + intercept`: by how many standard deviations the partner's
    cover falls short of the component's own. The action moves the level by so many times `spread`.
    """

    levels: Array
    spread: Array
    leads: Array
    partners: Array
    slope: Array
    intercept: Array

    @classmethod
    def of(cls, system: System, levels: Array) -> "Outlook":
        leads, usage = system.lead_times.astype(float), system._usage
        sd = np.maximum(system._usage_sd, 0.5 / np.sqrt(leads))
        spread, safety = sd * np.sqrt(leads), levels - usage * leads
        row = np.unique(system.bom, axis=0, return_inverse=True)[1].ravel()
        chosen = [_partners(system, j, row, sd, safety) for j in range(len(leads))]
        width = max(1, *map(len, chosen))
        partners = np.array([np.pad(own, (0, width - len(own))) for own in chosen], np.int64)
        real = np.arange(width) < np.array([len(own) for own in chosen])[:, None]
        slope = real / (sd[partners] * np.sqrt(leads)[:, None])
        intercept = usage[partners] * leads[:, None] * slope + (safety / spread)[:, None] * real
        return cls(np.array(levels), spread * (usage > 0), leads, partners, slope, intercept)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.partners.shape

    def signals(self, state: State) -> Array:
        """As (copies, components, partners)."""
        partners = self.partners.ravel()
        arriving = state._arrivals(np.repeat(self.leads, self.shape[1]), partners)
        balance = (state.balance[:, partners] - arriving).reshape(-1, *self.shape)
        signals = np.clip(balance * self.slope + self.intercept, *SIGNAL_RANGE)
        return np.ascontiguousarray(signals, np.float32)

    def order(self, actions: Array, state: State) -> Array:
        return np.maximum(nearest(self.levels + self.spread * actions) - state.position, 0)


def _partners(system: System, j: int, row: Array, sd: Array, safety: Array) -> Array:
    """The longer-lead components most likely to hold up the products of component j."""
    leads, products = system.lead_times, np.flatnonzero(system.bom[j])
    overlap = (system.bom[:, products] > 0) @ (system.bom[j] * system.demand.mean)[products]
    others = np.flatnonzero((leads > leads[j]) & (overlap > 0))
    margin = safety[others] / sd[others] - safety[j] / sd[j]
    risk = overlap[others] * (0.01 + ndtr(-margin / np.sqrt(leads[others] - leads[j])))
    # Partners with one row of the bill of materials tell much the same story.
    order = np.lexsort((-risk, row[others]))
    repeats = np.arange(len(order)) - np.searchsorted(row[others][order], row[others][order])
    return others[order[np.argsort(-risk[order] * 0.4**repeats, kind="stable")[:_PARTNERS]]]

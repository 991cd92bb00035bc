"""What the network sees. The state is first laid out as one table, with a row for each quantity:

| rows | quantity |
|---|---|
| for each component and horizon h < L | on hand + what arrives within h − A·backlog |
| for each component | on hand; and if it can be late, what is overdue |
| for each product | its backlog, and what is served |
| for each season or order cycle | cosines and sines of the time |
| for each regime | the root of its chance, which is 1 or 0 if it is seen |

Stock and backlog are those that this serving leaves, and the first rows leave out the customers who
are about to be lost. Each row is standardised by its mean and spread under the rule.

An *item* is a component, or a product that competes for parts. It sees its own rows first, and then
the others by how much they concern it. In a small system each item sees the whole table.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ato_gym.model.system import System
from ato_gym.simulation import State
from ato_gym.simulation.playing import after_losses
from ato_gym.validation import Array, frozen, nearest

# A longer pipeline is seen at so many evenly spaced horizons.
_MOST_HORIZONS = 12
# An item sees at most so many rows.
_MOST_INPUTS = 48
# These waves tell apart all periods of a cycle of up to twice as many plus one.
_HARMONICS = 3
# A row's spread counts as at least so many units, and the row is clipped at so many spreads.
_LEAST_SPREAD, LIMIT = 0.7, 8.0
_NO_REGIMES = frozen(np.zeros(0, np.int64))


class Inputs(NamedTuple):
    """Saved agents store the fields under these names.

    | field | shape | meaning |
    |---|---|---|
    | `watched`, `horizons` | (projections,) | the component and the h of each of the first rows |
    | `late` | (those that can be,) | the components whose overdue units are shown |
    | `cycles`, `harmonics` | (waves,) | a wave has the angle 2π·harmonic·time / cycle |
    | `centre`, `spread` | (rows,) | what standardises the rows |
    | `seen` | (items, inputs) | the rows that each item sees |
    | `regimes` | (regimes,) | those whose chances are shown: all, or none |
    """

    watched: Array
    horizons: Array
    late: Array
    cycles: Array
    harmonics: Array
    centre: Array
    spread: Array
    seen: Array
    regimes: Array = _NO_REGIMES

    @classmethod
    def of(cls, system: System, products: Array, sample: Sequence[tuple[State, Array]]) -> "Inputs":
        """For all components and these `products`. `sample` has states, each with its serving."""
        by_component = [
            np.unique(nearest(np.linspace(0, lead - 1, min(lead, _MOST_HORIZONS))))
            for lead in system.lead_times.tolist()
        ]
        watched = np.repeat(np.arange(len(by_component)), [len(each) for each in by_component])
        waves = [
            (cycle, harmonic)
            for cycle in sorted({system.demand.cycle, *system.order_every.tolist()})
            for harmonic in range(1, min(cycle // 2, _HARMONICS) + 1)
        ]
        cycles, harmonics = np.array(waves, np.int64).reshape(-1, 2).T
        horizons, late = 1.0 * np.concatenate(by_component), np.flatnonzero(system.longest_delays)
        regimes, unset = (
            np.arange(len(system.demand.chain) * system.demand.has_regimes),
            np.zeros(0),
        )
        layout = cls(watched, horizons, late, cycles, harmonics, unset, unset, unset, regimes)
        table = np.hstack(
            [layout._table(state, after_losses(state, served), served) for state, served in sample]
        )
        ranking = np.argsort(-_relevance(system, products, layout), axis=1, kind="stable")
        return layout._replace(
            centre=table.mean(axis=1),
            spread=np.maximum(table.std(axis=1), _LEAST_SPREAD),
            seen=ranking[:, :_MOST_INPUTS],
        )

    def standardised(self, state: State, remaining: State, served: Array) -> Array:
        """The table (rows, copies). `remaining` is `after_losses(state, served)`."""
        table = self._table(state, remaining, served)
        table -= self.centre[:, None]
        table /= self.spread[:, None]
        return np.clip(table, -LIMIT, LIMIT, out=table)

    def uncontrolled(self, state: State) -> Array:
        """The table's last rows, which no decision moves."""
        turns = nearest(state.time) % self.cycles[:, None] / self.cycles[:, None]
        angles = (2 * np.pi * self.harmonics[:, None] * turns).astype(np.float32)
        chances = [np.sqrt(state.chances.T[self.regimes])] if len(self.regimes) else []
        return np.concatenate([np.cos(angles), np.sin(angles), *chances], dtype=np.float32)

    def _table(self, state: State, remaining: State, served: Array) -> Array:
        balance = remaining.balance.T[self.watched]
        used = state.system.bom.astype(float) @ served.T.astype(float)
        rows = [
            state.arrivals(self.horizons, self.watched).T - balance,
            state.on_hand.T - used,
            state.overdue.T[self.late],
            (state.backlog - served).T,
            served.T,
            self.uncontrolled(state),
        ]
        return np.concatenate(rows, dtype=np.float32)


def _relevance(system: System, products: Array, layout: Inputs) -> Array:
    """How much each row of the table concerns each item, as (items, rows).

    Own rows and the uncontrolled ones come first, in the table's order, so that an input has a like
    meaning for all components. Another's row counts by the share of the item's usage that involves
    its owner. It counts less the further its horizon lies from when the item's decision takes
    effect.
    """
    (n, m), needs = system.bom.shape, system.bom > 0
    usage = np.vstack([system.bom * system.demand.mean, np.eye(m)[products]])
    shares = usage / np.maximum(usage.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    by_owner = np.hstack([shares @ needs.T, shares])  # components, and then products
    owners = np.concatenate([layout.watched, np.arange(n), layout.late, *[n + np.arange(m)] * 2])
    horizons = np.pad(layout.horizons, (0, len(owners) - len(layout.horizons)))
    takes_effect = np.append(system.lead_times - 1, np.zeros(len(products)))[:, None]
    others = by_owner[:, owners] / (1 + np.abs(horizons - takes_effect))
    is_own = owners == np.append(np.arange(n), n + products)[:, None]
    calendar = np.full((len(usage), 2 * len(layout.cycles) + len(layout.regimes)), 2.0)
    return np.hstack([np.where(is_own, 3.0, others), calendar])

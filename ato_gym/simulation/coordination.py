"""Coordinated base stocks: a kit's level is lowered while the parts that go with it are late.

    level_j = μ_j·L_j + safety_j − max_k slope_jk·(Q̂_k − knee_jk)⁺

A *partner* k of kit j has a longer lead time and shares a product with it. Q̂_k is the balance that
it will have when an order for j arrives, if demand until then is at its mean. What it is short of
cannot be assembled, so j need not bring parts for it. With no partners these are base stocks.

The maximum suits partners that strand the same products. Where products are many, most partners
strand different ones, and the terms of those are added to it.

A kit orders up to that level by the rule of `order_up_to`, so it may have a cap, or a reorder point
and a least lot. With one product, a slope of 1 and the knee μ·L_j − S_j, that is the (s, S) policy
that orders up to the lesser of S and what its partner will cover, if that makes a worthwhile lot.

The tuning engine differentiates this rule, `CoordinatedOrdering` plays it, the agent `general`
predicts its parameters, and other agents can start their training from it.
"""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.model.kits import Kits
from ato_gym.model.system import System
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.runtime.compiling.conversion import as_float
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.simulation.simulator import Simulator, Writer
from ato_gym.simulation.state import State, check_fit
from ato_gym.validation import Array, frozen, nearest

NO_PARTNER = -1


class CoordinationParameters(NamedTuple):
    """`safety` (kits,), and `slopes` and `knees` (kits, partners), or their gradients."""

    safety: Array
    slopes: Array
    knees: Array


class CoordinatedBaseStock(NamedTuple):
    """The rule's partners and parameters.

    `partners` (kits, partners) has `NO_PARTNER` in the places that are not used. Among the columns
    before `first_added` the largest term counts, and the terms of the later columns are added.
    """

    partners: Array
    parameters: CoordinationParameters
    first_added: int

    @classmethod
    def base_stocks(cls, safety: Array) -> "CoordinatedBaseStock":
        """The rule without partners."""
        none = np.zeros((len(safety), 0))
        return cls(none.astype(np.int64), CoordinationParameters(safety, none, none), 0)

    def levels_and_triggers(self, kits: Kits, leads: Array) -> tuple[Array, Array]:
        """Each kit's level while no partner is late, for these lead times, and its triggers.

        A partner's balance, less what arrives within the kit's lead time, is Q̂ without the usage to
        come. So its *trigger* (kits, partners) is the knee less that mean usage.
        """
        safety, _, knees = self.parameters
        mean = kits.mean[kits.row]
        return mean * leads + safety, knees - mean[self.partners] * leads[:, None]


class HoldBack(NamedTuple):
    """One term, slope·(Q̂ − knee)⁺, by which a `component` is held back for a `partner`."""

    component: str
    partner: str
    slope: float
    knee: float
    is_added: bool


@inline_kernel
def held_back(held: float, foreseen: float, slope: float, trigger: float, adds: bool) -> float:
    """What is held back after one more partner, whose balance less its arrivals is `foreseen`."""
    return max(held, slope * (foreseen - trigger) + held * adds)


class CoordinatedOrdering:
    """The rule as a callable from `State` to units, on either clock.

    It takes its phases' offsets, its lot sizes and its caps from `like`, and not its levels.

    | attribute | meaning |
    |---|---|
    | `independent` | the `OrderUpToRule` that it follows while no partner is late |
    | `least_lots` | (n,): the smallest order for which a lowered level is worth ordering up to |
    | `hold_backs` | the terms of the formula that are in force, by component |
    | `by_kit` | the `CoordinatedBaseStock` that it was made from |
    """

    is_memoryless = True

    def __init__(
        self,
        system: System,
        kits: Kits,
        rule: CoordinatedBaseStock,
        like: OrderUpToRule | None = None,
        least_lots: Array | None = None,
    ) -> None:
        slopes = rule.parameters.slopes
        self._system, self._kits, self.by_kit = system, kits, rule
        self._kit_levels, triggers = rule.levels_and_triggers(kits, kits.leads)
        levels = np.zeros(len(system.components), np.int64)
        kits.write_levels(nearest(self._kit_levels), levels)
        self.independent = (like or OrderUpToRule.base_stocks(levels)).replace(levels=levels)
        lot_sizes = self.independent.lot_sizes
        least_lots = lot_sizes if least_lots is None else nearest(least_lots)
        self.least_lots = frozen(np.clip(least_lots, 1, lot_sizes))

        in_force = (rule.partners != NO_PARTNER) & (slopes > 0)
        self._holders, partners = np.nonzero(in_force)[0], rule.partners[in_force]
        self._adds = np.nonzero(in_force)[1] >= rule.first_added
        horizons = kits.leads[self._holders]
        # A partner is watched through its first component, and in that one's units.
        member = kits.first_members[partners]
        self._slopes = slopes[in_force] / kits.scale[member]
        self._triggers = triggers[in_force] * kits.scale[member]
        # Many kits watch one partner over one horizon, which is looked up once.
        pairs = np.column_stack([kits.components[member], horizons])
        watched, watch = np.unique(pairs, axis=0, return_inverse=True)
        self._watched, self._horizons = watched[:, 0].astype(np.int64), watched[:, 1].copy()
        self._watch = watch.ravel()
        self._surplus = system.coming_surplus(self._horizons, self._watched)

    @property
    def levels(self) -> Array:
        """The components' levels while no partner is late, on average over the phases."""
        return self.independent.levels

    @property
    def levels_by_phase(self) -> Array:
        """Those levels in each phase: (phases, n), or (1, n) if they are all alike."""
        return self.independent.levels_by_phase

    @property
    def reorder_points(self) -> Array:
        """The positions at or below which the components may order, on average over the phases."""
        return self.independent.reorder_points

    @property
    def caps(self) -> Array:
        """The largest orders."""
        return self.independent.caps

    @property
    def hold_backs(self) -> list[HoldBack]:
        """Each term with a positive slope, for each component of its kit, in components' units."""
        kits, names = self._kits, self._system.components
        partners, (_, slopes, knees), first_added = self.by_kit
        terms = []
        for j, kit, scale in zip(kits.components, kits.kit, kits.scale, strict=True):
            for place in np.flatnonzero((partners[kit] != NO_PARTNER) & (slopes[kit] > 0)):
                member = kits.first_members[partners[kit, place]]
                slope = float(slopes[kit, place] * scale / kits.scale[member])
                knee = float(knees[kit, place] * kits.scale[member])
                partner, is_added = names[kits.components[member]], bool(place >= first_added)
                terms.append(HoldBack(names[j], partner, slope, knee, is_added))
        return terms

    def around(self, independent: OrderUpToRule) -> "CoordinatedOrdering":
        """The same hold-backs around another rule. A kit's level moves with its first component."""
        kits, parameters = self._kits, self.by_kit.parameters
        rise = (independent.levels - self.levels)[kits.leaders] // kits.scale[kits.first_members]
        rule = self.by_kit._replace(parameters=parameters._replace(safety=parameters.safety + rise))
        return CoordinatedOrdering(self._system, kits, rule, independent, self.least_lots)

    def __call__(self, state: State) -> Array:
        check_fit(self._system, state)
        kits = self._kits
        arriving = state.arrivals(self._horizons, self._watched)
        foreseen = np.ascontiguousarray(state.balance.T[self._watched] - arriving.T)
        if len(self._surplus) > 1:
            foreseen = np.ascontiguousarray(foreseen + state.in_phase(self._surplus).T)
        by_pair = self._holders, self._watch, self._slopes, self._triggers, self._adds
        held = np.zeros((len(kits), len(state.position)))
        _hold_back(foreseen, *by_pair, held)
        kit_levels = np.floor(self._kit_levels[:, None] - held + 0.5).astype(np.int64)
        levels = np.zeros(state.position.T.shape, np.int64)
        levels[kits.components] = kit_levels[kits.kit] * kits.scale[:, None]
        least_lots = None if self.independent.are_base_stocks else self.least_lots
        return self.independent.orders(state, levels.T - self.levels, least_lots)

    def writer(self, simulator: Simulator) -> Writer | None:
        """The short cut of `writer_of`, around base stocks and under steady demand."""
        is_simple = self.independent.are_base_stocks and self._system.demand.phases == 1
        if not is_simple or simulator.system != self._system:
            return None
        kits, n = self._kits, len(self.levels)
        kit_of, scale_of = np.zeros((2, n), np.int64)  # a component in no kit has the level 0
        kit_of[kits.components], scale_of[kits.components] = kits.kit, kits.scale
        by_pair = self._holders, self._watch, self._slopes, self._triggers, self._adds
        foreseen = np.empty((len(self._watched), simulator.copies), np.int64)
        held, units = (
            np.empty((len(kits), simulator.copies)),
            (simulator.position, simulator.ordered),
        )

        def write() -> None:
            simulator.foresee(self._horizons, self._watched, foreseen)
            held.fill(0.0)
            _hold_back(foreseen, *by_pair, held)
            _write_orders(self._kit_levels, held, kit_of, scale_of, *units)

        return write

    def stored_form(self) -> tuple[Any, ...]:
        """The arguments that make this rule."""
        return self._system, self._kits, self.by_kit, self.independent, self.least_lots

    @classmethod
    def from_stored_form(cls, *arguments: Any) -> "CoordinatedOrdering":
        """The rule with this `stored_form`."""
        return cls(*arguments)

    def _definition(self) -> tuple[Any, ...]:
        if "by_kit" not in vars(self):  # an older pickle equals only itself
            return (id(self),)
        partners, parameters, first_added = self.by_kit
        tables = (each.tobytes() for each in (partners, *parameters, self.least_lots))
        return self._system, self.independent, first_added, *tables

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CoordinatedOrdering) and self._definition() == other._definition()

    def __hash__(self) -> int:
        return hash(self.independent)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "independent" not in state:  # older pickles are of base stocks, and have no `by_kit`
            plain, offsets = OrderUpToRule.base_stocks(state["levels"]), state.get("_offsets")
            self.independent = plain if offsets is None else plain.replace(offsets=offsets)
            self.least_lots = plain.lot_sizes

    def __repr__(self) -> str:
        return f"CoordinatedOrdering({self.levels})"


@lean_kernel
def _hold_back(
    foreseen: Array,
    holders: Array,
    watch: Array,
    slopes: Array,
    triggers: Array,
    adds: Array,
    held: Array,
) -> None:
    """Raise `held` (kits, copies) from 0 to what each kit holds back.

    The five arrays before it have an entry for each pair of a kit and a partner. `holders` is the
    kit, and `watch` the partner's row of `foreseen`. A kit's pairs that add come after its others.
    """
    for pair in range(len(holders)):
        so_far, balance = held[holders[pair]], foreseen[watch[pair]]
        slope, trigger, is_added = slopes[pair], triggers[pair], adds[pair]
        for k in range(len(so_far)):
            so_far[k] = held_back(so_far[k], as_float(balance[k]), slope, trigger, is_added)


@lean_kernel
def _write_orders(
    levels: Array, held: Array, kit_of: Array, scale_of: Array, position: Array, orders: Array
) -> None:
    """Order each component up to its kit's level less what is `held`, to the nearest unit."""
    for j in range(len(orders)):
        level, lowered, scale = levels[kit_of[j]], held[kit_of[j]], scale_of[j]
        supply, order = position[j], orders[j]
        for k in range(len(order)):
            order[k] = max(int(np.floor(level - lowered[k] + 0.5)) * scale - supply[k], 0)

"""A trained policy, on numpy alone."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ato_gym.agents import network
from ato_gym.agents.coordination import Coordination
from ato_gym.agents.nested_lots import NestedLots
from ato_gym.agents.rationing import Rationing
from ato_gym.agents.recipe import Recipe
from ato_gym.agents.whole_state.corrections import Corrections
from ato_gym.agents.whole_state.inputs import Inputs
from ato_gym.agents.whole_state.policy import CorrectedRule
from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.allocation.reserve import Reserve
from ato_gym.baselines.rule import Rule
from ato_gym.model.features import TERMS_DEMAND_AND_LOSSES
from ato_gym.model.system import System
from ato_gym.simulation import Decision, State
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.simulation.phases import OwnPhases, has_phases_of
from ato_gym.simulation.playing import after_losses, restart
from ato_gym.simulation.state import check_is_state
from ato_gym.validation import Array

# The features under which agents are trained and played.
HANDLES = TERMS_DEMAND_AND_LOSSES


class AgentArrays(NamedTuple):
    """What a saved agent's arrays hold.

    With a `rationing`, the network serves and does not order. `offsets` and `lot_offsets` are
    those of `OrderUpToRule`. `least_lots` (n,) are those of `simulation.order_up_to`, and
    `reserves` (n, m) those of the allocation `reserve`, where tuning gave any. With `inputs` and
    `corrections`, the network of `whole_state` corrects the decisions of all that, and its weights
    are among the rest. With `nested_lots`, levels are rounded down so that lots run out together.
    """

    coordination: Coordination
    rationing: Rationing | None
    weights: Mapping[str, Array]
    offsets: Array | None = None
    least_lots: Array | None = None
    reserves: Array | None = None
    inputs: Inputs | None = None
    corrections: Corrections | None = None
    nested_lots: NestedLots | None = None
    lot_offsets: Array | None = None

    @property
    def reference(self) -> OrderUpToRule:
        """The rule that actions of 0 give."""
        own, offsets = self.coordination, self.offsets
        offsets = np.zeros((1, len(own.levels))) if offsets is None else offsets
        by_phase = () if self.lot_offsets is None else (self.lot_offsets,)
        return OrderUpToRule(own.levels, offsets, own.lot_sizes, own.caps, *by_phase)

    @property
    def shape(self) -> tuple[int, ...]:
        """The network's items, and its signals for each."""
        return (self.coordination if self.rationing is None else self.rationing).shape


# Older pickles name it so.
Parts = AgentArrays


class Agent:
    """A policy from `train`, `load` or `pretrained`. It maps a `State` to a `Decision`.

    It has the `system` and the `recipe` that it was trained with. It runs on either clock, and on
    any system with a bill of materials of the same shape.
    """

    # A decision takes three steps, which trainers call one by one: `propose`, `signals` and
    # `decide`. For an agent that sees its whole state, `corrected_rule` replaces the last two.

    def __init__(self, system: System, recipe: Recipe, arrays: AgentArrays) -> None:
        self.system, self.recipe, self.arrays = system, recipe, arrays
        self._playing_on, self._allocation = system, self.allocation_for(system)

    def allocation_for(self, system: System) -> Rule:
        """A new rule of the kind that proposes what to serve."""
        setting, reserves = self.recipe.setting(system), self.arrays.reserves
        return allocation_rule(setting) if reserves is None else Reserve.of(setting, reserves)

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        """Before each run: reset the allocation rule, if it has memory or chance."""
        restart(self._allocation, copies, rng)
        self._own_phases.forget()

    @cached_property
    def _own_phases(self) -> OwnPhases:
        return OwnPhases(self.system)

    def __call__(self, state: State) -> Decision:
        check_is_state(state)
        proposed, state = self.propose(state), self._own_phases(state)
        if self.arrays.corrections is not None:
            return self.corrected_rule(state, proposed)
        return self.decide(self._actions(self.signals(state, proposed)), state, proposed)

    def _actions(self, signals: Array) -> Array:
        reach = self.recipe.reach or np.inf
        return np.clip(network.forward(self.arrays.weights, signals), -reach, reach)

    @cached_property
    def corrected_rule(self) -> CorrectedRule:
        """The policy of an agent with corrections. The first network then only holds back."""
        arrays, inputs, corrections = self.arrays, self.arrays.inputs, self.arrays.corrections
        assert inputs is not None and corrections is not None
        holds_back = any(arrays.weights[name].any() for name in ("pull", "added"))
        hold_backs = self._hold_backs if holds_back else None
        return CorrectedRule(
            arrays.reference, hold_backs, arrays.least_lots, inputs, corrections, arrays.weights
        )

    def _hold_backs(self, state: State) -> Array:
        """Only parts that go into a kit by the several are rounded here, to whole kits."""
        coordination = self.arrays.coordination
        actions = self._actions(coordination.projections.signals(state))
        moves = coordination.spread * actions[:, coordination.kit]
        by_the_several = coordination.scale > 1
        if by_the_several.any():
            return np.where(by_the_several, coordination.moves(actions), moves)
        return moves

    def propose(self, state: State) -> Array:
        """What the allocation rule would serve."""
        if state.system is not self._playing_on and state.system != self._playing_on:
            self.check_fits(state.system)
            self._playing_on = state.system
            self._allocation = self.allocation_for(state.system)
        return self._allocation(state)

    def signals(self, state: State, proposed: Array) -> Array:
        """The network's inputs."""
        coordination, rationing, *_ = self.arrays
        if rationing is None:
            return coordination.projections.signals(state)
        return rationing.signals(state, proposed)

    def decide(self, actions: Array, state: State, proposed: Array) -> Decision:
        """The decision that the network's outputs (copies, items) stand for."""
        coordination, rationing, *_ = self.arrays
        serve = proposed if rationing is None else rationing.serve(actions, state, proposed)
        moves = coordination.moves(actions) if rationing is None else 0
        reference, state = self.arrays.reference, after_losses(state, serve)
        if self.arrays.nested_lots is not None:
            moves = self.arrays.nested_lots.rounded_down(moves, reference, state)
        return Decision(reference.orders(state, moves, self.arrays.least_lots), serve)

    def with_weights(self, weights: Mapping[str, Array]) -> "Agent":
        """A copy whose network has these weights."""
        return Agent(self.system, self.recipe, self.arrays._replace(weights=dict(weights)))

    def with_levels(self, levels: Array) -> "Agent":
        """A copy with other levels (n,). The signals stay as they were."""
        coordination = self.arrays.coordination._replace(levels=levels)
        return Agent(self.system, self.recipe, self.arrays._replace(coordination=coordination))

    def check_fits(self, system: System) -> None:
        """Refuse a system of another shape, or with a feature that agents know nothing of."""
        system.check_handled(HANDLES, "an agent", "use a baseline that does")
        if system.bom.shape != self.system.bom.shape:
            raise ValueError(
                "the agent was trained for {} components and {} products, and this system has {} "
                "and {}; train one for it".format(*self.system.bom.shape, *system.bom.shape)
            )
        has_phases_of(system.demand, self.system.demand)  # refuses regimes that it cannot see

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Older pickles have the arrays as `parts`.
        vars(self).update({"arrays" if name == "parts" else name: state[name] for name in state})

    def __repr__(self) -> str:
        recipe = self.recipe
        start = recipe.around if self.arrays.nested_lots is None else "nested lots"
        return f"<Agent: {recipe.learn} learned by {recipe.algo} from {start}, seed {recipe.seed}>"

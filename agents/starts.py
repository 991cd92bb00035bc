"""Agents before any training: each acts as a classical rule does, or as `general` says."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ato_gym.agents import network
from ato_gym.agents.agent import Agent, AgentArrays
from ato_gym.agents.coordination import Coordination
from ato_gym.agents.general import general_rule
from ato_gym.agents.general.transfer import transferred_rules
from ato_gym.agents.general.weights import read_weights
from ato_gym.agents.nested_lots import NestedLots
from ato_gym.agents.rationing import Rationing
from ato_gym.agents.recipe import TUNED_STARTS, Recipe, has_rationing, sees_whole_state
from ato_gym.agents.whole_state import network as whole_network
from ato_gym.agents.whole_state.corrections import Corrections
from ato_gym.agents.whole_state.inputs import Inputs
from ato_gym.baselines.allocation.reserve import Reserve
from ato_gym.baselines.classical import cheapest_pair
from ato_gym.baselines.names import BEST, GENERAL, make_baseline
from ato_gym.baselines.ordering.coordinated import best_independent, by_descent
from ato_gym.baselines.ordering.sp import SP
from ato_gym.baselines.rule import Rule, Setting
from ato_gym.baselines.selection import Contest
from ato_gym.baselines.tuning.grid import grid_of
from ato_gym.envs.parts.partners import LOWEST_SIGNAL
from ato_gym.envs.parts.projections import LIMIT, ProjectedShortages
from ato_gym.envs.parts.reference import reference_for
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.evaluation.sizing import usual_opening
from ato_gym.model.features import LOST_SALES
from ato_gym.model.newsvendor import floored_sd
from ato_gym.model.protection import regime_swing
from ato_gym.model.suppliers import UNLIMITED
from ato_gym.model.system import System
from ato_gym.simulation import Simulator, State, playing
from ato_gym.simulation.coordination import NO_PARTNER, CoordinatedBaseStock, CoordinatedOrdering
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, nearest

# Tells the random numbers of the first weights from those of learning.
_WEIGHTS_STREAM = 4
# A partner's signal is measured in σ_k√t, for t the kit's lead time or this share of the
# partner's. So the longest shortages stay within the signals' range.
_LEAST_SPAN = 1 / 4
# A kit with a reorder point may be held back by more than its whole lot, which can be many standard
# deviations. So its signals and its actions reach at least so many lots.
_LOTS_IN_REACH = 2
# They also reach what it holds back for so many times the shortage that a change of regime brings.
_SWINGS_IN_REACH = 2
# A rule's usual states are those of so many copies and periods.
_SAMPLE_COPIES, _SAMPLE_PERIODS = 128, 48


def untrained(system: System, recipe: Recipe) -> Agent:
    """For a recipe that is filled for the system. An allocation that is None is chosen here."""
    setting = recipe.setting(system)._replace(seed=0)
    if recipe.around in TUNED_STARTS and recipe.allocation is None:
        policy, allocation = cheapest_pair(setting)
        # `lookahead` would take most of a rollout's time, and corrections can learn what it does.
        is_too_slow = sees_whole_state(recipe, system) and allocation == "lookahead"
        recipe = replace(recipe, allocation="lp" if is_too_slow else allocation)
    else:
        names = {BEST: "coordinated", GENERAL: "best-ibs"}
        name = names.get(str(recipe.around), str(recipe.around))
        policy = make_baseline(name, system, setting.allocation, review=recipe.review)
    agent = _ordering_as(setting, recipe, policy.ordering)
    if isinstance(policy.allocation, Reserve):
        arrays = agent.arrays._replace(reserves=policy.allocation.reserves)
        agent = Agent(system, agent.recipe, arrays)
    return _with_corrections(agent) if sees_whole_state(recipe, system) else agent


def with_nested_lots(like: Agent, rule: OrderUpToRule, lots: NestedLots) -> Agent:
    """An untrained agent that serves as `like` does, and rounds the `rule`'s levels to `lots`."""
    system, recipe = like.system, like.recipe
    coordination = Coordination.of(recipe.setting(system), rule)
    arrays = _agent(system, recipe, coordination, rule).arrays
    return Agent(system, recipe, arrays._replace(reserves=like.arrays.reserves, nested_lots=lots))


def settled_run(agent: Agent, copies: int, seed: int) -> tuple[Simulator, playing.Driver]:
    """A periodic run of the agent, after any lead-in and two longest lead times."""
    system = agent.system
    opening = usual_opening(system, "periodic", copies, seed)
    simulator, driver = playing.start(system, agent, "periodic", copies, seed, opening=opening)
    for _ in range(opening.periods + 2 * int(system.lead_times.max())):
        driver.act(simulator)
        simulator.step()
    return simulator, driver


def _usual_states(agent: Agent) -> Iterator[State]:
    """The states of some periods in a row, once a run of the agent has settled."""
    simulator, driver = settled_run(agent, _SAMPLE_COPIES, TUNING_SEED)
    for period in range(2 * _SAMPLE_PERIODS):
        if period >= _SAMPLE_PERIODS:
            yield simulator.state()
        driver.act(simulator)
        simulator.step()


def _with_corrections(agent: Agent) -> Agent:
    """The agent as the rule beneath a network of `whole_state`, whose outputs are still 0."""
    system, recipe, arrays = agent.system, agent.recipe, _without_idle_signals(agent.arrays)
    sample = [(state, agent.propose(state)) for state in _usual_states(agent)]
    corrections = Corrections.of(system, arrays.reference, recipe.learn)
    inputs = Inputs.of(system, corrections.products, sample)
    rng = np.random.default_rng([recipe.seed, _WEIGHTS_STREAM])
    weights = whole_network.initial_weights(inputs.seen, recipe.width or 1, rng)
    arrays = arrays._replace(inputs=inputs, corrections=corrections)
    return Agent(system, recipe, arrays._replace(weights={**arrays.weights, **weights}))


def _without_idle_signals(arrays: AgentArrays) -> AgentArrays:
    """For a rule that will not be trained: only the signals that some kit holds back on, or one."""
    weights = dict(arrays.weights)
    is_used = (weights["pull"] != 0).any(axis=0) | (weights["added"] != 0).any(axis=0)
    is_used[0] = True
    weights |= {name: weights[name][:, is_used] for name in ("gain", "pull", "knee", "added")}
    weights["first"] = weights["first"][is_used]
    coordination = arrays.coordination
    projections = coordination.projections.places(is_used)
    return arrays._replace(
        weights=weights, coordination=coordination._replace(projections=projections)
    )


def _ordering_as(setting: Setting, recipe: Recipe, ordering: Rule) -> Agent:
    """An agent that orders as `ordering` does, or as the nearest rule that its recipe allows."""
    system, is_corrected = setting.system, sees_whole_state(recipe, setting.system)
    orders = not has_rationing(recipe)
    if recipe.around == GENERAL:
        start = best_independent(setting)
        if orders:
            return _general_around(read_weights(), setting, recipe, start)
        ordering = start
    if isinstance(ordering, SP):  # no network holds the multistage program
        ordering = by_descent(setting)
    # Unless they lie beneath corrections, a network's signals count the customers who are about to
    # leave. Hold-backs that were tuned beside caps do not.
    has_caps = (OrderUpToRule.nearest_to(ordering).caps < UNLIMITED).any()
    if not isinstance(ordering, CoordinatedOrdering):
        start = reference_for(system, ordering)
    elif orders and (is_corrected or not (has_caps and LOST_SALES in system.features)):
        agent = _coordinating_agent(system, recipe, ordering.by_kit, ordering.independent)
        if (ordering.least_lots == ordering.independent.lot_sizes).all():
            return agent
        return Agent(system, agent.recipe, agent.arrays._replace(least_lots=ordering.least_lots))
    else:
        start = best_independent(setting)
    return _agent(system, recipe, Coordination.of(setting, start), start)


def general(
    weights: Mapping[str, Array], system: System, review: str = "periodic", levels: Any = None
) -> Agent:
    """The agent `general` with these `weights`, from these `levels` or `best_independent`."""
    recipe = Recipe(algo="pathwise", review=review, around=GENERAL, allocation="lp")
    recipe = recipe.filled_for(system)
    setting = recipe.setting(system)
    given = best_independent(setting) if levels is None else levels
    return _general_around(weights, setting, recipe, reference_for(system, given, "levels"))


def _general_around(
    weights: Mapping[str, Array], setting: Setting, recipe: Recipe, start: OrderUpToRule
) -> Agent:
    """The network knows no lots. So it is shown the positions s + 1, at which a base stock would
    order as `start` does. Under features, `start` itself and then the rules of `general.transfer`
    each take its place if they are clearly cheaper on a tuning seed."""
    system, kits = setting.system, grid_of(setting.system, setting.review).kits
    above = start.lot_sizes - 1
    rule = general_rule(weights, setting, start.levels - above)
    safety = rule.parameters.safety + above[kits.leaders] / kits.scale[kits.first_members]
    rule = rule._replace(parameters=rule.parameters._replace(safety=safety))
    chosen = _coordinating_agent(system, recipe, rule, start)
    if not system.features and not above.any():
        return chosen
    plain = _agent(system, recipe, Coordination.of(setting, start), start)
    rivals = [
        plain.with_weights({**plain.arrays.weights, "pull": 0 * plain.arrays.weights["pull"]})
    ]
    if system.features:
        rules = transferred_rules(weights, setting, start.levels, _usual_states(rivals[0]))
        rivals += [
            _coordinating_agent(system, recipe, each, start)
            for each in rules
            if each.parameters.slopes.any()
        ]
    contest = Contest(setting, chosen)
    for rival in rivals:
        if contest.is_won_by(rival):
            chosen = rival
    return chosen


def _coordinating_agent(
    system: System, recipe: Recipe, rule: CoordinatedBaseStock, start: OrderUpToRule
) -> Agent:
    """An agent that orders as `CoordinatedOrdering` does. `start` gives its phases, lots and caps.

    The rule's parameters become weights of `network`. With s_j = σ_j√L_j, all in units of kits:

        signal_jk = (Q̂_k − knee_jk) / unit_jk     so the network's own knees are 0
        pull_jk   = slope_jk·unit_jk / s_j        `added` in place of `pull`, from `first_added` on
        bias_j    = (level_j − level_j rounded) / s_j
    """
    setting = recipe.setting(system)
    kits, (_, slopes, knees) = grid_of(system, recipe.review).kits, rule.parameters
    kit_levels, levels = rule.levels_and_triggers(kits, kits.leads)[0], np.zeros_like(start.levels)
    kits.write_levels(nearest(kit_levels), levels)
    lots = _LOTS_IN_REACH * (start.lot_sizes - 1)[kits.leaders] * slopes.any(axis=1)
    swings = regime_swing(system)[kits.leaders][rule.partners] * (rule.partners != NO_PARTNER)
    deepest = lots + _SWINGS_IN_REACH * (slopes * swings).sum(axis=1)
    lasting = deepest / system.mean_usage[kits.leaders]
    projections, units = _projections_of(setting, rule.partners, knees, lasting)
    coordination = Coordination.of(setting, start.replace(levels=levels), projections)
    needed = float(np.ceil(deepest / coordination.spread[kits.leaders]).max())
    recipe = replace(recipe, reach=recipe.reach and max(recipe.reach, needed))
    agent = _agent(system, recipe, coordination, start)

    leaders, weights = coordination.leaders, dict(agent.arrays.weights)
    spread = coordination.spread[leaders] / coordination.scale[leaders]
    pulls = np.zeros(coordination.shape, np.float32)
    pulls[:, : slopes.shape[1]] = slopes * units / spread[:, None]
    is_added = np.arange(pulls.shape[1]) >= rule.first_added
    bias = (kit_levels - nearest(kit_levels)) / spread
    weights |= {"pull": pulls * ~is_added, "added": pulls * is_added}
    return agent.with_weights(weights | {"bias": bias.astype(np.float32)})


def _projections_of(
    setting: Setting, partners: Array, knees: Array, lasting: Array
) -> tuple[ProjectedShortages, Array]:
    """The partners' signals, and the unit of each in its partner's kits; 0 for an empty place.

    A kit's signals can show a shortage of as many periods' usage as `lasting` (kits,) says.
    """
    system, kits = setting.system, grid_of(setting.system, setting.review).kits
    member = kits.first_members[partners]
    watched, scale, leads = kits.components[member], kits.scale[member], kits.leads
    span = np.maximum(leads[:, None], _LEAST_SPAN * leads[partners])
    sd = floored_sd(system.usage_sd, system.lead_times)[watched]
    unit = np.maximum(sd * np.sqrt(span), system.mean_usage[watched] * lasting[:, None] / LIMIT)
    is_filled = partners != NO_PARTNER
    lines = is_filled / unit, knees * scale
    projections = ProjectedShortages.of(system, watched, leads[:, None], *lines, LOWEST_SIGNAL)
    return projections, is_filled * unit / scale


def _agent(
    system: System, recipe: Recipe, coordination: Coordination, start: OrderUpToRule
) -> Agent:
    rationing = Rationing.of(system) if has_rationing(recipe) else None
    offsets, lot_offsets = (
        each if each.any() else None for each in (start.offsets, start.lot_offsets)
    )
    arrays = AgentArrays(coordination, rationing, {}, offsets, lot_offsets=lot_offsets)
    (items, inputs), rng = arrays.shape, np.random.default_rng([recipe.seed, _WEIGHTS_STREAM])
    weights = network.initial_weights(items, inputs, recipe.width or 1, rng)
    if sees_whole_state(recipe, system):  # these weights stay, so they need no gradient at first
        weights["pull"] *= 0
    return Agent(system, recipe, arrays._replace(weights=weights))

"""Agents before any training: each acts as a classical rule does, or as `general` says."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ato_gym import baselines
from ato_gym.agents import network
from ato_gym.agents.agent import Agent, Parts
from ato_gym.agents.coordination import Coordination
from ato_gym.agents.general import GENERAL, general_rule
from ato_gym.agents.general.weights import read_weights
from ato_gym.agents.holdback import Holdback
from ato_gym.agents.recipe import TUNED_STARTS, Recipe
from ato_gym.baselines.classical import BEST, best_pair
from ato_gym.baselines.ordering.coordinated import paying_hold_back
from ato_gym.baselines.ordering.scheduled import Targets
from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.network import network_of
from ato_gym.baselines.tuning.parameters import NO_PARTNER, HoldBack, mean_window_usage
from ato_gym.parts.partners import LOWEST_SIGNAL, least_sd
from ato_gym.parts.reference import Reference
from ato_gym.parts.watches import Watches
from ato_gym.system import System
from ato_gym.validation import Array, nearest

# Tells the random numbers of the first weights from those of learning.
_WEIGHTS_STREAM = 4
# A hold-back's signal is measured in σ_k√t, for t the kit's lead time or this share of the
# partner's. So the longest shortages stay within the signals' range.
_LEAST_SPAN = 1 / 4
# The orderings of `best` whose targets an agent can start from.
_WITH_TARGETS = ("best-ibs", "s-S", "capped")


def untrained(system: System, recipe: Recipe) -> Agent:
    """For a recipe that is filled for the system. An allocation that is None is chosen here."""
    setting, name = recipe.setting(system)._replace(seed=0), str(recipe.around)
    if recipe.around in TUNED_STARTS:
        name, allocation = best_pair(setting)
        recipe = replace(recipe, allocation=recipe.allocation or allocation)
        name = name if recipe.around == BEST and name in _WITH_TARGETS else "best-ibs"
    baseline = baselines.make(name, system, setting.allocation, review=recipe.review)
    targets, rule = _targets(Reference.of(system, baseline)), None
    if recipe.learn == "ordering" and recipe.around == GENERAL:
        rule = general_rule(read_weights(), setting, targets.levels)
    elif recipe.learn == "ordering" and recipe.around == BEST and name == "best-ibs":
        rule = paying_hold_back(setting)
    if rule is None:
        return _agent(system, recipe, Coordination.of(setting, targets), targets)
    return holding_back(system, recipe, rule, targets)


def general(
    weights: Mapping[str, Array], system: System, review: str = "periodic", levels: Any = None
) -> Agent:
    """That network's rule for a system, from these `levels` or from those of `best-ibs`."""
    recipe = Recipe(algo="pathwise", review=review, around=GENERAL, allocation="lp")
    start = baselines.make("best-ibs", system, review=review) if levels is None else levels
    recipe, targets = recipe.filled_for(system), _targets(Reference.of(system, start, "levels"))
    rule = general_rule(weights, recipe.setting(system), targets.levels)
    return holding_back(system, recipe, rule, targets)


def holding_back(system: System, recipe: Recipe, rule: HoldBack, targets: Targets) -> Agent:
    """An agent that orders as `HoldingBack` does. `targets` give it a season's offsets.

    A partner's signal is its expected balance beyond the knee, so the network's hinges are at 0.
    """
    setting = recipe.setting(system)
    program, (safety, slopes, knees) = network_of(system, recipe.review).program, rule.parameters
    kit_levels, levels = mean_window_usage(program) + safety, np.zeros_like(targets.levels)
    program.write_levels(nearest(kit_levels), levels)
    watches, units = _watches_of(setting, rule.partners, knees)
    coordination = Coordination.of(setting, targets._replace(levels=levels), watches)
    agent = _agent(system, recipe, coordination, targets)

    leaders, weights = coordination.leaders, dict(agent.parts.weights)
    spread = coordination.spread[leaders] / coordination.scale[leaders]
    pulls = np.zeros(coordination.shape, np.float32)
    pulls[:, : slopes.shape[1]] = slopes * units / spread[:, None]
    is_added = np.arange(pulls.shape[1]) >= rule.first_added
    bias = (kit_levels - nearest(kit_levels)) / spread
    weights |= {"pull": pulls * ~is_added, "added": pulls * is_added}
    return agent.with_weights(weights | {"bias": bias.astype(np.float32)})


def _watches_of(setting: Setting, partners: Array, knees: Array) -> tuple[Watches, Array]:
    """With the unit of each signal, in its partner's kits. An empty place has the unit 0."""
    system, program = setting.system, network_of(setting.system, setting.review).program
    member = program.first_members[partners]
    watched, scale, leads = program.components[member], program.scale[member], program.leads
    span = np.maximum(leads[:, None], _LEAST_SPAN * leads[partners])
    unit, is_filled = least_sd(system)[watched] * np.sqrt(span), partners != NO_PARTNER
    lines = is_filled / unit, knees * scale
    watches = Watches.of(system, watched, leads[:, None], *lines, LOWEST_SIGNAL)
    return watches, is_filled * unit / scale


def _targets(reference: Reference) -> Targets:
    return Targets.by_phase(reference.levels)._replace(gaps=reference.gaps, caps=reference.caps)


def _agent(system: System, recipe: Recipe, coordination: Coordination, targets: Targets) -> Agent:
    holdback = Holdback.of(system) if recipe.learn == "allocation" else None
    parts = Parts(coordination, holdback, {}, targets.offsets if targets.offsets.any() else None)
    (items, inputs), rng = parts.shape, np.random.default_rng([recipe.seed, _WEIGHTS_STREAM])
    weights = network.initial_weights(items, inputs, recipe.width, rng)
    return Agent(system, recipe, parts._replace(weights=weights))

"""An agent's system as a `MultiSystemSimulator` plays it: in periods, and under `priority`."""

import numpy as np

from ato_gym.agents.agent import Agent
from ato_gym.baselines.allocation import RESERVE, SERVE_BY_COST
from ato_gym.baselines.tuning.grid import grid_of
from ato_gym.envs.parts.view import View
from ato_gym.validation import nearest


def is_played_well(agent: Agent) -> bool:
    """Whether the best for the stand-in is about the best for the agent's own clock and rule."""
    serves_by_cost = agent.recipe.allocation in (*SERVE_BY_COST, RESERVE)
    return agent.recipe.review == "periodic" and serves_by_cost


def view_of(agent: Agent) -> View:
    """The agent's system and signals for that simulator. A component has its kit's projections.

    Continuous review and very long lead times are played on the time grid of `baselines.tuning`.
    Levels and projections then make up for the mean usage by which its rounding changes a window.
    """
    system, coordination = agent.system, agent.arrays.coordination
    reference = agent.arrays.reference
    projections, usage = coordination.projections.rows(coordination.kit), system.mean_usage
    step = grid_of(system, agent.recipe.review).step
    leads = np.maximum(nearest(system.lead_times / step), 1)
    horizons = np.maximum(nearest(projections.horizons / step), projections.horizons > 0)
    levels = nearest(reference.levels + usage * (step * leads - system.lead_times))
    shift = (
        projections.slope * usage[projections.watched] * (step * horizons - projections.horizons)
    )
    projections = projections._replace(horizons=horizons, intercept=projections.intercept + shift)
    if step != 1 or not system.has_whole_lead_times:
        system = system.replace(lead_times=leads, demand=system.demand.per(step))
    return View(system, reference.replace(levels=levels), projections, agent.arrays.least_lots)

"""Scores on the tuning seed, which choose where a run starts and which of its agents is kept."""

from dataclasses import replace
from statistics import fmean

from ato_gym.agents.agent import Agent
from ato_gym.agents.recipe import ROLLOUTS, Recipe
from ato_gym.agents.starts import untrained, with_nested_lots
from ato_gym.agents.training.lot_search import families_with_lots, searched_lots
from ato_gym.baselines.names import BEST, GENERAL
from ato_gym.bounds.ranking import bound_of_any_size, check_some_bound_applies
from ato_gym.evaluation import sizing
from ato_gym.evaluation.experiment import score_of
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.evaluation.score import Score
from ato_gym.model.system import System
from ato_gym.runtime import progress
from ato_gym.validation import TooLarge

# Another seed than those that the baselines were tuned and selected on.
_JUDGING_SEED = TUNING_SEED + 7
# Agents are compared on the same customers, so they need this many times fewer copies than a score.
_JUDGING_THRIFT, _LEAST_JUDGING_COPIES = 4, 32
# Training makes up about this share of the cost from `general`, and less from a tuned rule.
_HEAD_START = 0.01
# One rare shortage can sway a short run. Where the start is in doubt, this many runs decide.
_RUNS_IN_DOUBT = 4
# The seeds of the further runs begin this far from that of the first.
_OTHER_CUSTOMERS = 1_000
# A start that lies within the first share of a bound gets the second share of the usual steps.
_LITTLE_TO_WIN, _SHORT_RUN = 0.015, 0.1


def tuning_score(agent: Agent, seed_offset: int = 0) -> Score:
    """With the same offset, all agents of a training run meet the same customers."""
    seed = _JUDGING_SEED + agent.recipe.seed + seed_offset
    run = sizing.first_run(agent.system, agent.recipe.review, seed)
    copies = max(run.copies // _JUDGING_THRIFT, _LEAST_JUDGING_COPIES)
    with progress.listening(None):
        return score_of(agent.system, agent, run._replace(copies=copies))


def first_agent(system: System, recipe: Recipe) -> tuple[Agent, Score]:
    """A start that is only the default can be replaced: `general` by `best` if that is far ahead,
    and for `ppo`, `best` by nested lots if those are cheaper."""
    agent = untrained(system, recipe.filled_for(system))
    score = tuning_score(agent)
    if agent.recipe.algo == ROLLOUTS and recipe.steps is None and recipe.minutes is None:
        agent = _with_steps_for(agent, score)
    if recipe.around is None and _may_nest_lots(agent):
        setting = agent.recipe.setting(system)._replace(allocation="lp", seed=0)
        nested = with_nested_lots(agent, *searched_lots(setting))
        return min((agent, score), (nested, tuning_score(nested)), key=lambda pair: pair[1].cost)
    if recipe.around is not None or agent.recipe.around != GENERAL:
        return agent, score
    rival = untrained(system, replace(agent.recipe, around=BEST, allocation=recipe.allocation))
    rival_score = tuning_score(rival)
    (lead, error), head_start = score.minus(rival_score), _HEAD_START * rival_score.cost
    if abs(lead - head_start) < error:
        further_leads = [
            tuning_score(agent, offset).cost - tuning_score(rival, offset).cost
            for offset in range(_OTHER_CUSTOMERS, _OTHER_CUSTOMERS + _RUNS_IN_DOUBT - 1)
        ]
        lead = fmean([lead, *further_leads])
    return (rival, rival_score) if lead > head_start else (agent, score)


def _may_nest_lots(agent: Agent) -> bool:
    is_default_of_ppo = agent.recipe.algo == "ppo" and agent.recipe.around == BEST
    return is_default_of_ppo and bool(families_with_lots(agent.system))


def _with_steps_for(agent: Agent, score: Score) -> Agent:
    """The run is short if a bound proves that the agent's start leaves little to win."""
    system, recipe = agent.system, agent.recipe
    try:
        check_some_bound_applies(system)
    except TooLarge:
        return agent
    if score.cost > (1 + _LITTLE_TO_WIN) * bound_of_any_size(system).value:
        return agent
    steps = round(_SHORT_RUN * (recipe.steps or 0))
    return Agent(system, replace(recipe, steps=steps), agent.arrays)

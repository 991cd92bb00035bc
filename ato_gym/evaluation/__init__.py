"""Scores, paired comparisons and trajectories. Every policy goes through the same simulator."""

from ato_gym.evaluation.score import Score
from ato_gym.evaluation.scoring import compare, evaluate
from ato_gym.evaluation.trajectory import Rollout, rollout

__all__ = ["Rollout", "Score", "compare", "evaluate", "rollout"]

"""Scores, paired comparisons and trajectories. Every policy goes through the same simulator."""

from ato_gym.evaluation.experiment import compare, evaluate
from ato_gym.evaluation.score import Score
from ato_gym.evaluation.trajectory import Rollout, rollout
from ato_gym.evaluation.wrapped import Wrapped

__all__ = ["Rollout", "Score", "Wrapped", "compare", "evaluate", "rollout"]

"""For planners: from an order history and today's figures to an order list."""

from ato_gym.planning.backtesting import Backtest, backtest
from ato_gym.planning.pages import report
from ato_gym.planning.plans import Plan, plan
from ato_gym.planning.service import meet_targets, price_of_service

__all__ = ["Backtest", "Plan", "backtest", "meet_targets", "plan", "price_of_service", "report"]

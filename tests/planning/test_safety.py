"""Safety factors that are read off one law, against levels that are tuned for the true one."""

import numpy as np
import pytest

from ato_gym import GeometricPoisson, System, baselines, compare
from ato_gym.baselines.rule import Setting
from ato_gym.model.protection import protection_interval
from ato_gym.planning.following import Schedule, ScheduledLevels
from ato_gym.planning.forecasting.outlook import Outlook
from ato_gym.planning.forecasting.safety import levels_for


@pytest.mark.parametrize(
    "features",
    [
        {},
        {"minimum_orders": 200},
        {"order_costs": 60},
        {"order_every": 7, "delays": [0.5, 0.3, 0.2]},
    ],
    ids=lambda features: next(iter(features), "plain"),
)
def test_they_carry_over_to_demand_that_has_grown(features):
    fitted = System([[1]], [10], [0.05], [0.95], GeometricPoisson([5], [3]), **features)
    true = fitted.replace(demand=GeometricPoisson([10], [9]))
    horizon = protection_interval(fitted).horizon[None]
    outlook = Outlook(10.0 * horizon, 10.0 * horizon, 81.0 * horizon, np.zeros(0))
    levels, lot_sizes = levels_for(outlook, Setting(fitted, "periodic"))
    rule = ScheduledLevels(true, Schedule(levels, outlook.usage, lot_sizes, outlook.coming), 0)
    tuned = baselines.make("s-S" if "order_costs" in features else "best-ibs", true)
    policies = {"ours": baselines.make(rule, true), "tuned": tuned}
    ours, best = compare(true, policies, copies=256, periods=700).values()
    assert ours.cost < 1.02 * best.cost

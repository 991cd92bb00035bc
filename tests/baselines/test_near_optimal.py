"""Hold-backs beside lots and caps, and how near `best` comes to the optimum.

The optima are from an independent value iteration.
"""

import numpy as np
import pytest

from ato_gym import Poisson, State, System, baselines, evaluate
from ato_gym.baselines.names import best_pair
from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.grid import grid_of
from ato_gym.envs.parts.reference import reference_for
from ato_gym.simulation.coordination import (
    NO_PARTNER,
    CoordinatedBaseStock,
    CoordinatedOrdering,
    CoordinationParameters,
)
from ato_gym.simulation.order_up_to import OrderUpToRule

ASSEMBLY = System([[1], [1]], [3, 1], [1, 2], [12], Poisson([2]), components=["slow", "quick"])
ORDER_COSTS = ASSEMBLY.replace(order_costs=[20, 20])
MINIMUMS = ASSEMBLY.replace(minimum_orders=[10, 7])
LOST = ASSEMBLY.replace(backlog_costs=[0], lost_sale_costs=[15])
RATIONING = System([[1, 1]], [4], [1], [40, 1], Poisson([1, 2]))


def waiting_rule(caps=(99, 99)):
    """(5, 13) for the slow part. The quick one has (0, 12), a least lot of 3, and its cover."""
    kits = grid_of(ORDER_COSTS, "periodic").kits
    assert kits.leads.tolist() == [1, 3]
    slopes, knees = np.array([[1.0], [0]]), np.array([[2.0 - 12], [0]])
    parameters = CoordinationParameters(np.array([12.0 - 2, 13 - 6]), slopes, knees)
    by_kit = CoordinatedBaseStock(np.array([[1], [NO_PARTNER]]), parameters, 1)
    like = OrderUpToRule.base_stocks(np.zeros(2)).replace(lot_sizes=[8, 12], caps=caps)
    return CoordinatedOrdering(ORDER_COSTS, kits, by_kit, like, np.array([8, 3]))


@pytest.mark.parametrize(
    ("on_hand", "arriving", "order"),
    [
        ([9, 0], [6, 0], [0, 12]),  # the partner covers more than S
        ([1, 0], [6, 0], [0, 7]),
        ([3, 0], [0, 6], [0, 3]),  # the partner's lot comes too late to count
        ([2, 0], [0, 6], [0, 0]),  # no worthwhile lot
        ([9, 1], [6, 0], [0, 0]),  # above the reorder point
        ([5, 0], [0, 0], [8, 5]),
    ],
)
def test_a_quick_part_orders_what_its_partner_will_cover(on_hand, arriving, order):
    state = State(ORDER_COSTS, on_hand=on_hand, pipeline=[[*arriving, 0], [0, 0, 0]])
    assert waiting_rule()(state).tolist() == [order]


def test_a_cap_limits_a_lowered_order():
    state = State(ORDER_COSTS, on_hand=[5, 0])
    assert waiting_rule(caps=(6, 4))(state).tolist() == [[6, 4]]


def test_the_rule_can_be_read_off_and_its_lots_serve_as_a_reference():
    rule = waiting_rule()
    assert rule.levels.tolist() == [13, 12] and rule.reorder_points.tolist() == [5, 0]
    assert rule.hold_backs == [("quick", "slow", 1, -10, False)]
    for kept in (OrderUpToRule.nearest_to(rule), reference_for(ORDER_COSTS, rule)):
        assert kept.reorder_points.tolist() == [5, 0]


@pytest.mark.parametrize(
    ("system", "optimum", "limit", "pair"),
    [
        (ORDER_COSTS, 23.193, 0.01, ("coordinated", "lp")),
        (MINIMUMS, 14.424, 0.02, ("coordinated", "lp")),
        (LOST, 8.433, 0.02, ("coordinated", "lp")),
        (RATIONING, 3.461, 0.035, ("capped", "reserve")),
    ],
    ids=["order costs", "minimums", "lost sales", "rationing"],
)
def test_best_is_near_the_optimum(system, optimum, limit, pair):
    score = evaluate(system, baselines.make("best", system), copies=2048, periods=1000)
    assert optimum < score.cost < (1 + limit) * optimum
    assert best_pair(Setting(system, "periodic")) == pair


def test_with_one_allocation_to_choose_coordinated_is_best():
    ours, best = (baselines.make(name, ORDER_COSTS).ordering for name in ("coordinated", "best"))
    assert ours.independent == best.independent and ours.hold_backs == best.hold_backs

"""A list that was sent today is today's order, under any policy."""

from datetime import timedelta

import numpy as np
import pytest

from ato_gym import Poisson, System, baselines, load, planning, save
from ato_gym.baselines.names import POLICIES, is_baseline
from ato_gym.model.suppliers import UNLIMITED
from ato_gym.planning import plans
from ato_gym.simulation.order_up_to import OrderUpToRule
from tests.workshop import TODAY

pytestmark = pytest.mark.filterwarnings("ignore")

ITEM = System([[1]], [3], [1], [9], Poisson([4]))


@pytest.fixture
def ordered(tmp_path):
    """The orders of a plan. Each plan's list counts as sent in all later ones."""
    lists = []

    def ordered(system, policy=None, on_hand=0, days_later=0):
        save(system, tmp_path / "system.json", overwrite=True)
        rows = (f"{name},{on_hand}\n" for name in system.components)
        (tmp_path / "stock.csv").write_text("component,on_hand\n" + "".join(rows))
        today = TODAY + timedelta(days_later)
        plan = planning.plan(tmp_path / "system.json", tmp_path, policy, sent=lists, today=today)
        lists.append(tmp_path / f"list-{len(lists)}.csv")
        plan.save(lists[-1])
        return [row[1] for row in plan.tables["order"][1:]]

    return ordered


@pytest.fixture
def rule(monkeypatch):
    """Makes plans go by a level of 30, with this lot size and this cap."""

    def use(lot_size=1, cap=UNLIMITED):
        ordering = OrderUpToRule(*map(np.array, ([30], [[0]], [lot_size], [cap])))
        monkeypatch.setattr(
            plans,
            "policy_named",
            lambda name, inputs, *_: baselines.make(ordering, inputs.files.system),
        )

    return use


@pytest.mark.parametrize("name", [*filter(is_baseline, POLICIES), "general", "pretrained"])
def test_a_second_run_of_one_day_orders_nothing_more(ordered, name):
    system = {
        "pretrained": load("w"),
        "s-S": ITEM.replace(order_costs=20, pack_sizes=3),
        **dict.fromkeys(("capped", "best", "general"), ITEM.replace(lost_sale_costs=[9])),
    }.get(name, ITEM)
    assert any(ordered(system, name)) and not any(ordered(system, name))


def test_a_cap_is_for_the_whole_day(ordered, rule):
    rule(cap=5)
    assert [ordered(ITEM, on_hand=units) for units in (27, 26, 0, 0)] == [[3], [1], [1], [0]]
    assert ordered(ITEM, days_later=1) == [5]


def test_a_second_lot_waits_for_the_reorder_point(ordered, rule):
    rule(lot_size=10)
    assert [ordered(ITEM, on_hand=units) for units in (20, 11, 9)] == [[10], [0], [11]]


def test_a_top_up_keeps_to_the_minimum_the_packs_and_the_capacity(ordered, rule):
    rule()
    system = ITEM.replace(minimum_orders=6, pack_sizes=2, capacities=20)
    # The shortfalls before today's lists are 1, 5, 7 and 30.
    assert [ordered(system, on_hand=units) for units in (29, 25, 23, 0)] == [[6], [0], [6], [8]]


def test_a_list_that_serves_as_the_purchase_orders_is_todays_too(ordered, rule, tmp_path):
    rule(cap=5)
    assert ordered(ITEM) == [5]
    (tmp_path / "list-0.csv").rename(tmp_path / "purchase_orders.csv")
    plan = planning.plan(tmp_path / "system.json", tmp_path, today=TODAY)
    assert plan.tables["order"][1][1] == 0

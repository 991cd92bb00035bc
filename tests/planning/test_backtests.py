"""Replays: the spreadsheet rule, the interval, and that nothing sees the future."""

import json
import math
import statistics
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ato_gym import planning
from tests.histories import day, month_ends, orders_of, shop
from tests.workshop import write

SALES = (1 + np.random.default_rng(0).poisson(5, 200)).tolist()


def test_rolling_is_the_spreadsheet_rule_replayed_by_hand(tmp_path):
    outcome = planning.backtest(shop(tmp_path, SALES), ["iss"], fit=0.5).outcomes["rolling"]
    net, arriving, costs = 0, {}, []
    for t in range(56, 200):
        net += arriving.pop(t, 0) - SALES[t]
        weeks = SALES[t - 55 : t + 1]
        level = 10 * statistics.mean(weeks) + 1.645 * statistics.stdev(weeks) * 10**0.5
        arriving[t + 10] = max(math.ceil(level) - net - sum(arriving.values()), 0)
        costs.append(0.05 * net if net > 0 else -0.95 * net)
    assert outcome.trace.cost == pytest.approx(costs[-100:])
    assert outcome.cost == pytest.approx(np.mean(costs[-100:]))


def test_the_interval_is_students_on_blocks_of_a_lead_time(tmp_path):
    result = planning.backtest(shop(tmp_path, SALES), ["iss"], fit=0.5, levels=tmp_path)
    own, rolling = result.outcomes["base-stock"], result.outcomes["rolling"]
    blocks = (each.trace.cost.reshape(10, 10).mean(axis=1) for each in (rolling, own))
    low, high = stats.ttest_rel(*blocks).confidence_interval()
    assert (own.saving, own.saving_error) == pytest.approx(((high + low) / 2, (high - low) / 2))
    assert math.isnan(planning.backtest(tmp_path, "iss", fit=0.95).outcomes["iss"].saving_error)


@settings(max_examples=10)
@given(st.integers(125, 195), st.integers(0, 300), st.booleans())
def test_no_decision_depends_on_a_later_day(last_kept, later, has_batches):
    sales = np.add(SALES, month_ends(200) if has_batches else 0)
    changed = np.where(np.arange(200) > last_kept, later * (np.arange(200) % 3 == 0), sales)
    changed[-1] = 1  # the history keeps its length
    orders = []
    for series in (sales, changed):
        with TemporaryDirectory() as folder:
            outcomes = planning.backtest(shop(folder, series), ["forecast"], fit=0.6).outcomes
        orders.append(np.hstack([outcome.trace.ordered for outcome in outcomes.values()]))
    before, after = orders
    assert (before[: last_kept - 119] == after[: last_kept - 119]).all()
    assert (before != after).any()


def test_on_steady_demand_forecast_is_within_five_percent_of_best_ibs(tmp_path):
    sales = np.random.default_rng(3).poisson(6, 1500)
    result = planning.backtest(shop(tmp_path, sales, unit_orders=True), fit=0.3)
    assert list(result.outcomes) == ["forecast", "best-ibs", "iss", "ibs", "rolling"]
    assert result.outcomes["forecast"].cost < 1.05 * result.outcomes["best-ibs"].cost


def test_order_days_minimums_and_delays_are_honoured(tmp_path):
    components = "component,lead_time,holding_cost,order_every,minimum_order,delays\n"
    folder = shop(tmp_path, SALES, components=components + "frame,10,0.05,7,60,0.5 0.3 0.2")
    for outcome in planning.backtest(folder, ["forecast"], fit=0.5).outcomes.values():
        ordered = outcome.trace.ordered[:, 0]
        days = 100 + np.flatnonzero(ordered)
        assert len(days) > 5 and not (days % 7).any() and ordered[ordered > 0].min() >= 60
        assert outcome.fill_rate > 0.9
        assert outcome.trace.cost.mean() == pytest.approx(outcome.cost)


def test_check_solve_and_plan_all_warn_of_what_the_model_cannot_see(command):
    shop(".", month_ends(200))
    warning = "batches at month end that the model cannot see, 75% of demand"
    plan = command("plan", ".", "--state", ".")[2]
    solved = " ".join(command("solve", ".", "--precision", 0.05, "--report", "a.html")[1].split())
    with open("a.html", encoding="utf-8") as page:
        for text in (command("check", ".")[2], plan, solved, page.read()):
            assert warning in text and "--policy forecast" in text
    assert "If demand were steady, the best policy" in solved and "no promise" in solved
    assert warning in str(json.loads(command("solve", ".", "--json")[1])["warnings"])
    assert "cannot see" not in command("plan", ".", "--state", ".", "--policy", "forecast")[2]


def test_a_launch_and_every_product_that_varies_too_much_are_named(command):
    write(".", orders=orders_of(chair=[4] * 120, stool=[0] * 100 + [10] * 20))
    assert "stool (10 a day since 2025-04-11, and 1.67 in the model)" in command("check", ".")[2]
    names = [f"p{i}" for i in range(10)]
    write(
        ".",
        products="product,backlog_cost\n" + "".join(f"{name},1\n" for name in names),
        bom="product,component,quantity\n" + "".join(f"{name},frame,1\n" for name in names),
        orders=orders_of(**dict.fromkeys(names, month_ends(120, 20)), unit_orders=True),
    )
    assert f"10 products ({', '.join(names)})" in command("check", ".")[2]


def test_a_season_that_is_stated_draws_no_warning(command):
    factors = [2, 2, 1, 0, 0, 1, 1]
    shop(".", 10 * np.tile(factors, 30), unit_orders=True)
    assert "a weekly season" in command("check", ".")[2]
    with open("season.csv", "w") as season:
        season.write("period,factor\n" + "".join(f"{k},{x}\n" for k, x in enumerate(factors)))
    assert "the history" not in command("check", ".")[2]
    made = planning.plan(".", ".", "forecast", today=day(209)).rule.ordering.schedule
    assert made.usage[-1] == pytest.approx([10 * (7 + 2 + 2 + 1)])


def test_a_steady_history_draws_no_warning(command):
    command("init", "lamps")
    assert "the history" not in command("check", "lamps")[2]


@pytest.mark.parametrize(
    ("history", "fit", "rolling", "to_beat"),
    [("lunch-bags", 0.3, 14.73, 1.05 * 6.06), ("adventureworks", 0.7, 23_987, 23_987)],
)
def test_real_histories_against_an_independent_simulator(data, history, fit, rolling, to_beat):
    outcomes = planning.backtest(data / history, ["forecast"], fit=fit).outcomes
    assert outcomes["rolling"].cost == pytest.approx(rolling, rel=0.03)
    assert outcomes["forecast"].cost <= to_beat

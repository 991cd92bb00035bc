"""What `forecast` expects, on histories whose future is plain to see."""

from datetime import date

import numpy as np
import pytest

from ato_gym import planning
from tests.histories import SHOP, day, month_ends, orders_of, shop
from tests.workshop import TABLES, noting, write

pytestmark = pytest.mark.filterwarnings("ignore")


def schedule(folder, today, **options):
    plan = planning.plan(folder, folder, "forecast", today=today, **options)
    return plan.rule.ordering.schedule


def test_constant_demand_needs_no_safety_stock(tmp_path):
    made = schedule(shop(tmp_path, [1] * 100), day(99))
    assert made.usage[-1] == pytest.approx([10]) and made.levels[-1] == [10]


@pytest.mark.parametrize(("today", "expected"), [(139, 30), (142, 10), (144, 30)])
def test_weekdays_are_told_apart(tmp_path, today, expected):
    """Ten a day from Monday to Friday, and the three days after a Tuesday, Friday or Sunday."""
    sales = [10 * (day(k).weekday() < 5) for k in range(today + 1)]
    folder = shop(tmp_path, sales, components="component,lead_time,holding_cost\nframe,3,0.05")
    assert schedule(folder, day(today)).usage[-1] == pytest.approx([expected], rel=0.03)


@pytest.mark.parametrize(
    ("today", "expected"),
    [(date(2025, 7, 20), 10), (date(2025, 7, 21), 110), (date(2025, 7, 31), 10)],
)
def test_a_month_ends_batch_is_expected_from_a_lead_time_ahead_until_it_comes(
    tmp_path, today, expected
):
    made = schedule(shop(tmp_path, month_ends(240)), today)
    assert made.usage[-1] == pytest.approx([expected]) and made.levels[-1] >= expected


def test_a_batch_that_comes_on_no_fixed_day_is_never_late(tmp_path):
    sales = np.ones(365, int)
    sales[np.flatnonzero(np.array(month_ends(365)) > 1) - np.arange(12) % 3] += 100
    outcomes = planning.backtest(shop(tmp_path, sales), "forecast").outcomes
    assert outcomes["forecast"].fill_rate == 1
    assert outcomes["forecast"].cost < outcomes["rolling"].cost / 2


@pytest.mark.parametrize(("period", "lead", "usage"), [("week", 2, 114), ("workday", 10, 114)])
def test_longer_periods_have_month_ends_too(tmp_path, period, lead, usage):
    components = f"component,lead_time,holding_cost\nframe,{lead},0.05"
    folder = shop(tmp_path, month_ends(365), components=components)
    made = schedule(folder, date(2025, 10, 21), period=period)
    assert made.usage[-1] == pytest.approx([usage], rel=0.05)


def test_a_product_counts_from_its_launch(tmp_path):
    orders = orders_of(chair=[4] * 120, stool=[0] * 112 + [10] * 8)
    folder = write(tmp_path, orders=orders, products="product,backlog_cost\nchair,2\nstool,1")
    assert schedule(folder, day(119)).usage[-1] == pytest.approx([10 * 14, 5 * 18])


def test_a_slow_movers_first_sale_is_no_launch(tmp_path):
    orders = orders_of(chair=[4] * 120, stool=[0] * 115 + [6, 0, 0, 0, 0])
    folder = write(tmp_path, orders=orders, products="product,backlog_cost\nchair,2\nstool,1")
    since_the_sale = 10 * (4 + 6 / 5)
    assert 40 < schedule(folder, day(119)).usage[-1, 0] < (40 + since_the_sale) / 2


def test_a_trend_is_followed_to_where_it_leads(tmp_path):
    made = schedule(shop(tmp_path, [20 + k for k in range(200)]), day(199))
    assert made.usage[-1] == pytest.approx([sum(range(220, 230))], rel=0.04)


def test_fewer_orders_show_before_lumpy_quantities_would(tmp_path):
    rng = np.random.default_rng(0)
    days = np.repeat(np.arange(240), rng.poisson(np.where(np.arange(240) < 200, 20, 10)))
    sizes = np.ceil(rng.lognormal(1, 1.5, len(days))).astype(int)
    rows = "".join(f"{k},{day(int(t))},chair,{sizes[k]}\n" for k, t in enumerate(days))
    folder = write(tmp_path, **SHOP, orders="order,date,product,quantity\n" + rows)
    assert schedule(folder, day(239)).usage[-1] == pytest.approx([100 * sizes.mean()], rel=0.15)


def test_runs_of_demand_raise_the_safety_stock(tmp_path):
    """The same days, in runs of ten or shuffled: only errors over a lead time tell them apart."""
    rng = np.random.default_rng(1)
    in_runs = np.repeat(rng.choice([5, 15], 60), 10)
    made = [
        schedule(shop(tmp_path, each), day(599)) for each in (in_runs, rng.permutation(in_runs))
    ]
    runs, shuffled = ((each.levels - each.usage)[-100:].mean() for each in made)
    assert runs > 1.4 * shuffled


def test_an_old_history_is_taken_as_it_ended_and_said_to_be(tmp_path):
    folder = shop(tmp_path, month_ends(200))
    made, notes = noting(lambda: schedule(folder, date(2037, 1, 25)))
    assert made.usage[-1] == pytest.approx([110]) and "the history ends on 2025-07-19" in notes


HEADER = "product,from,to,demand_mean,quantity,extra,factor\n"


@pytest.mark.parametrize(
    ("rows", "usage"),
    [
        ("chair,2025-04-12,2025-04-13,9,,,", 8 * 4 + 2 * 9),
        ("chair,2025-04-19,2025-04-22,,100,,", 8 * 4 + 50),
        ("chair,2025-04-12,2025-04-13,,,30,", 70),
        (",2025-04-16,,,,,0", 20),
        (",2025-04-11,2025-04-20,,,,2\nchair,2025-04-20,2025-04-20,7,,,", 2 * (9 * 4 + 7)),
        ("chair,2025-06-01,2025-06-30,,,500,", 40),
    ],
)
def test_the_planner_states_what_is_coming(tmp_path, rows, usage):
    """The ten days that count are 11 to 20 April."""
    folder = shop(tmp_path, [4] * 100, forecast=HEADER + rows)
    assert schedule(folder, date(2025, 4, 10)).usage[-1] == pytest.approx([usage])


@pytest.mark.parametrize("cells", ["40,,,", ",,360,", ",,,10"])
def test_a_past_promotion_leaves_no_trace(tmp_path, cells):
    forecast = f"{HEADER}chair,{day(85)},{day(94)},{cells}"
    folder = shop(tmp_path, [4] * 85 + [40] * 10 + [4] * 5, unit_orders=True, forecast=forecast)
    assert schedule(folder, day(99)).usage[-1] == pytest.approx([40], rel=0.02)


def test_a_new_product_and_one_without_any_history_have_their_stated_demand(tmp_path):
    by_the_means = [10 * (4 + 2), 5 * (2 * 4 + 2)]
    assert schedule(write(tmp_path), day(0)).usage[-1] == pytest.approx(by_the_means)
    products = TABLES["products"].replace("chair,2,4", "chair,2,999")
    made = schedule(write(tmp_path, products=products, orders=orders_of(chair=[4] * 50)), day(49))
    assert made.usage[-1] == pytest.approx(by_the_means) and (made.levels[-1] > by_the_means).all()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("chiar,2025-05-01,2025-05-02,1,,,", r"row 2 \(chiar\): unknown product.*'chair'"),
        ("chair,2025-05-01,2025-05-02,1,,5,", "exactly one of"),
        ("chair,2025-05-03,2025-05-02,1,,,", "to is before from"),
        ("chair,2025-05-01,,,,5,", "to is empty"),
        (",2025-05-01,2025-05-02,1,,,", "only a factor can be for all"),
        ("chair,2025-05-01,2025-05-02,,,-5,", "extra is -5"),
        ("chair,2025-05-01,,1,,,\nchair,2025-06-01,2025-06-02,,5,,", "row 3.*another row states"),
    ],
)
def test_a_faulty_statement_is_refused(tmp_path, rows, message):
    with pytest.raises(ValueError, match=message):
        schedule(shop(tmp_path, [4] * 20, forecast=HEADER + rows), day(19))


def test_a_sheet_of_that_name_with_other_content_is_ignored(tmp_path):
    folder = shop(tmp_path, [1] * 20, forecast="region,Q1,Q2\nnorth,5,6")
    made, notes = noting(lambda: schedule(folder, day(19)))
    assert made.usage[-1] == pytest.approx([10]) and "the table forecast is ignored" in notes

"""Yearly seasons, months, shutdowns, daily totals and order days."""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from ato_gym import planning
from tests.histories import day, shop, totals_of
from tests.workshop import TODAY, files_of, noting, planned, write

pytestmark = pytest.mark.filterwarnings("ignore")

LONG_LEAD = "component,lead_time,holding_cost\nframe,45,0.05"


def schedule(folder, today, **options):
    return planning.plan(folder, folder, "forecast", today=today, **options).rule.ordering.schedule


def checked(command):
    return noting(lambda: command("check", "."))[0][2]


def wave(days):
    return 20 + 12 * np.sin(2 * np.pi * np.arange(days) / 365.25)


@pytest.mark.parametrize("today", [700, 880, 1060])
def test_a_yearly_season_is_foreseen(tmp_path, today):
    sales = np.random.default_rng(0).poisson(wave(today + 1))
    made = schedule(shop(tmp_path, sales, components=LONG_LEAD), day(today))
    assert made.usage[-1] == pytest.approx([wave(today + 46)[-45:].sum()], rel=0.08)


@pytest.mark.parametrize("growth", [0, 1 / 20])
def test_neither_noise_nor_growth_is_a_season(tmp_path, monkeypatch, growth):
    sales = np.random.default_rng(0).poisson(10 + growth * np.arange(800))
    folder = shop(tmp_path, [], orders=totals_of(sales), components=LONG_LEAD)
    usage = schedule(folder, day(799)).usage
    monkeypatch.setattr("ato_gym.planning.forecasting.sales.yearly_season", lambda *_: None)
    assert usage == pytest.approx(schedule(folder, day(799)).usage, rel=0.02)


def test_a_peak_of_a_few_weeks_is_foreseen(tmp_path):
    rates = 6 + 25 * np.exp(-(((np.arange(1100) % 365 - 340) / 14) ** 2))
    sales = rates[:1045].round().astype(int)
    made = schedule(shop(tmp_path, [], orders=totals_of(sales), components=LONG_LEAD), day(1044))
    assert made.usage[-1] == pytest.approx([rates[1045:1090].sum()], rel=0.05)


def test_totals_that_come_in_runs_have_the_variance_of_their_sums():
    totals = np.repeat([95, 105] * 10, 35)
    variance = files_of(orders=totals_of(totals))[0].system.demand.variance[0]
    assert variance == pytest.approx(35 * np.var([95, 105] * 10, ddof=1))


def test_a_season_that_has_come_once_is_warned_of(tmp_path):
    shop(tmp_path, [12 if 60 <= k < 150 else 3 for k in range(424)], unit_orders=True)
    before, after = (
        planning.plan(tmp_path, tmp_path, "forecast", today=day(k)) for k in (400, 423)
    )
    assert not before.warnings and "120 sold in those of last year" in after.warnings[0]


def test_no_season_or_shutdown_is_known_before_its_time(tmp_path):
    sales = np.random.default_rng(1).poisson(wave(900))
    sales[740:760] = 0
    whole = schedule(shop(tmp_path, sales), day(899)).usage
    for today in (400, 727, 741, 761):
        assert schedule(tmp_path, day(today)).usage == pytest.approx(whole[: today + 1])


def test_check_does_not_call_a_season_a_trend(command):
    shop(".", np.random.default_rng(0).poisson(wave(730)))
    told = checked(command)
    assert "if they are totals" in told
    assert "shows a season" in told and "a trend" not in told


def test_the_real_pharmacy(data):
    outcome = planning.backtest(data / "pharmacy", ["forecast"], fit=0.6).outcomes["forecast"]
    assert outcome.cost <= 12.2 and outcome.fill_rate >= 0.93


def test_a_shutdown_is_no_fall_in_demand(command):
    is_open = [day(k).weekday() < 5 and not 355 <= k < 368 for k in range(370)]
    shop(".", np.random.default_rng(0).poisson(14, 370) * is_open, components=LONG_LEAD)
    working_days = np.busday_count(day(370), day(415))
    assert schedule(".", day(369)).usage[-1] == pytest.approx([14 * working_days], rel=0.05)
    assert "days without demand: 2025-12-20 to 2026-01-04" in checked(command)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("month", range(1, 13)),
        ("period", range(1, 13)),
        ("period", [f"{date(2025, month, 1):%B}" for month in range(1, 13)]),
    ],
)
def test_twelve_factors_are_months(tmp_path, header, names):
    """Three a day, and twelve in March. Five days of February are left, and five of March count."""
    season = f"{header},factor\n" + "".join(
        f"{n},{4 if k == 2 else 1}\n" for k, n in enumerate(names)
    )
    sales = [12 if day(k).month == 3 else 3 for k in range(300)]
    folder = shop(tmp_path, [], orders=totals_of(sales), season=season)
    for year in (2026, 2033):
        assert schedule(folder, date(year, 2, 23)).usage[-1] == pytest.approx([5 * 3 + 5 * 12])


def test_twelve_factors_that_the_sales_follow_day_by_day_are_a_cycle():
    factors = [1, 3, 2] * 4
    season = "period,factor\n" + "".join(f"{k},{x}\n" for k, x in enumerate(factors, 1))
    files, notes = files_of(orders=totals_of(factors * 30), season=season)
    assert files.system.demand.cycle == 12 and "a cycle of 12 days" in notes


def test_fixed_levels_follow_the_months_from_todays_date(tmp_path):
    season = "month,factor\n" + "".join(f"{k},{10 if k == 7 else 1}\n" for k in range(1, 13))
    folder = write(tmp_path, season=season)
    march, july = (
        planning.plan(folder, folder, "iss", today=today, period="day").tables["order"]
        for today in (TODAY, date(2026, 7, 2))
    )
    level = march[0].index("level")
    assert 60 < march[1][level] < 90 and 600 < july[1][level] < 700


def test_daily_totals_have_their_own_variance_and_single_orders_poissons():
    totals = np.random.default_rng(0).normal(100, 20, 120).round().astype(int)
    law = files_of(orders=totals_of(totals))[0].system.demand
    assert (law.mean[0], law.variance[0]) == pytest.approx((totals.mean(), totals.var(ddof=1)))
    days = np.append([0, 119], np.random.default_rng(0).integers(0, 120, 118))
    text = "date,product,quantity\n" + "".join(f"{day(int(k))},chair,100\n" for k in days)
    assert files_of(orders=text)[0].system.demand.variance[0] == pytest.approx(100**2)


PARTS = "component,lead_time,holding_cost,order_day,order_every\nframe,10,0.05,{}\npaint,5,0.01,,"


@pytest.mark.parametrize("period", ["day", "workday"])
@pytest.mark.parametrize(
    ("cells", "days"),
    [("Tuesday,", [3, 10]), ("Mon/Thu,", [2, 5, 9, 12]), ("wed-fri,", [4, 5, 6, 11, 12, 13])],
)
def test_a_part_is_ordered_on_its_weekdays(tmp_path, cells, days, period):
    write(tmp_path, components=PARTS.format(cells))

    def orders_frames(number):
        options = {"levels": tmp_path, "today": date(2026, 3, number), "period": period}
        return planning.plan(tmp_path, tmp_path, **options).tables["order"][1][1] > 0

    assert list(filter(orders_frames, [*range(2, 7), *range(9, 14)])) == days


def test_a_date_sets_the_week_and_a_weekday_cannot():
    assert planned(components=PARTS.format("2026-02-16,14")).orders[0] == 53
    assert planned(components=PARTS.format("2026-02-23,14")).orders[0] == 0
    for cells, remedy in ("Mon,14", "give the date of one order day"), ("T,", "give weekdays"):
        with pytest.raises(ValueError, match=rf"row 2 \(frame\).*{remedy}"):
            planned(components=PARTS.format(cells))


def test_a_sent_list_tells_the_order_day(tmp_path):
    write(tmp_path, components=PARTS.format(",7"), levels="component,level\nframe,500\npaint,0")
    (tmp_path / "a.csv").write_text("action,item,quantity,due\norder,frame,53,2026-03-12")
    for days, is_order_day in (1, False), (7, True):
        options = {"levels": tmp_path, "today": TODAY + timedelta(days), "sent": tmp_path / "a.csv"}
        plan, notes = noting(lambda given=options: planning.plan(tmp_path, tmp_path, **given))
        assert (plan.tables["order"][1][1] > 0) == is_order_day and "time 0" not in notes


@pytest.mark.parametrize("policy", ["rolling", "base-stock"])
def test_a_month_of_daily_plans_is_the_backtest(tmp_path, policy):
    """The ERP books each list a day later. The planner names the last three all the same."""
    parts = "component,lead_time,holding_cost,order_day,pack_size\n"
    parts += "frame,10,0.05,Mon,5\npaint,5,0.01,Tue Fri,\nglue,2,0.01,,4"
    leads, weekdays = {"frame": 10, "paint": 5, "glue": 2}, {"frame": [0], "paint": [1, 4]}
    sales, bom = np.random.default_rng(0).poisson(6, 200), np.array([1, 2, 1])
    company = {
        "components": parts,
        "bom": "product,component,quantity\nchair,frame,1\nchair,paint,2\nchair,glue,1",
        "levels": "component,level\nframe,110\npaint,120\nglue,18",
    }
    levels = {"levels": tmp_path} if policy == "base-stock" else {}
    result = planning.backtest(shop(tmp_path, sales, **company), [policy], fit=0.5, **levels)
    trace = result.outcomes[policy].trace
    placed = [
        (t, name, units)
        for t in range(150, 170)
        for name, units in zip(leads, trace.ordered[t - 100].tolist(), strict=True)
    ]
    stock, waiting, lists = trace.stock[69].copy(), int(trace.backlog[69, 0]), []
    for t in range(170, 200):
        stock += [sum(u for s, n, u in placed if n == name and s + leads[n] == t) for name in leads]
        waiting += sales[t]
        booked = (
            f"{n},{u},{u * (s + leads[n] <= t)},{day(s + leads[n])}\n"
            for s, n, u in placed
            if u and (s < t - 1 or t == 170)
        )
        shop(
            tmp_path,
            sales[: t + 1],
            **company,
            stock="component,on_hand\n" + "".join(map("{},{}\n".format, leads, stock)),
            purchase_orders="component,quantity,received,due\n" + "".join(booked),
            customer_orders=f"product,quantity\nchair,{waiting}",
        )
        plan = planning.plan(tmp_path, tmp_path, policy, today=day(t), sent=lists[-3:], **levels)
        lists.append(tmp_path / f"list-{t}.csv")
        plan.save(lists[-1])
        rows = list(csv.DictReader(Path(lists[-1]).read_text().splitlines()))
        orders = {row["item"]: int(row["quantity"]) for row in rows if row["action"] == "order"}
        assert [orders.get(name, 0) for name in leads] == trace.ordered[t - 100].tolist()
        assert all(day(t).weekday() in weekdays.get(name, range(7)) for name in orders)
        placed += [(t, name, units) for name, units in orders.items()]
        built = plan.tables["build"][1][1]
        stock, waiting = stock - built * bom, waiting - built
    assert {name for t, name, _ in placed if t >= 170} == set(leads)

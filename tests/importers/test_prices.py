"""Prices, service targets and new products in the tables."""

import numpy as np
import pytest

from tests.histories import orders_of
from tests.workshop import files_of


@pytest.mark.parametrize(
    "table",
    [
        "component,lead_time,unit price\nframe,10,73\npaint,5,14.6",
        "component,lead_time,Standard Cost (EUR),holding rate\nframe,10,146,12.5%\npaint,5,14.6,",
        "component,lead_time,price,holding_cost\nframe,10,36.5,50%\npaint,5,36.5,10%",
        "component,lead_time,price,Annual holding cost (%)\nframe,10,36.5,50\npaint,5,36.5,10",
        "component,lead_time,price,holding_cost\nframe,10,73,\npaint,5,on request,0.01",
        "component,lead_time,Price,Price unit\nframe,10,73,1\npaint,5,1460,100",
        "component,lead_time,Price (per 100)\nframe,10,7300\npaint,5,1460",
        "component,lead_time,price,price,holding_cost\nframe,10,1,2,0.05\npaint,5,x,,0.01",
    ],
)
def test_holding_costs_five_cents_and_one_cent_a_day(table):
    assert files_of(components=table)[0].system.holding_costs == pytest.approx([0.05, 0.01])


def test_the_default_rate_is_said_and_follows_the_period():
    table = "component,lead_time (weeks),price\nframe,2,73\npaint,1,14.6"
    files, notes = files_of(components=table)
    assert files.system.holding_costs == pytest.approx([0.35, 0.07])
    assert "25% of the price a year" in notes


def test_a_price_is_for_the_users_unit():
    bom = "product,component,quantity\nchair,frame,1\nstool,paint,0.25"
    files, _ = files_of(components="component,lead_time,price\nframe,10,73\npaint,5,14.6", bom=bom)
    assert files.prices == pytest.approx([73, 14.6 / 4])
    assert files.system.holding_costs == pytest.approx([0.05, 0.01 / 4])


def test_a_cost_overrules_a_target():
    products = "product,backlog_cost,fill rate,demand_mean\nchair,2,99%,4\nstool,,0.9,2"
    files, notes = files_of(products=products)
    assert files.targets == pytest.approx([np.nan, 0.9], nan_ok=True)
    assert files.system.backlog_costs[0] == 2 and "(chair): this product has a cost" in notes
    products = "product,backlog_cost,service,demand_mean\nchair,2,gold,4\nstool,1,,2"
    assert files_of(products=products)[0].targets is None


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("components", "part,lead_time,price\nframe,10,73\npaint,5,0", r"\(paint\): price is '0'"),
        (
            "components",
            'part,lead_time,price\nframe,10,"1,200"\npaint,5,2',
            "ambiguous, 1200 or 1.2",
        ),
        ("components", "part,lead_time,price,price\nframe,10,7,3\npaint,5,1,2", "two columns"),
        ("components", "part,lead_time,cost per day\nframe,10,7\npaint,5,1", "no plain price"),
        ("products", "product,service level,demand\nchair,100%,4\nstool,95%,2", "50% to 99.9%"),
        ("products", "product,service level,demand\nchair,,4\nstool,95%,2", "level is empty"),
    ],
)
def test_what_is_refused(table, text, message):
    with pytest.raises(ValueError, match=message):
        files_of(**{table: text})


def test_only_a_product_without_sales_takes_its_stated_mean_and_spread():
    products = "product,backlog_cost,demand_mean (per week),demand_sd\nchair,2,n.a.,\nstool,1,42,10"
    files, notes = files_of(products=products, orders=orders_of(chair=[4] * 30))
    assert files.system.demand.mean == pytest.approx([4, 6])
    assert files.system.demand.variance == pytest.approx([16, 100 / 7])
    assert "'stool' sold nothing" in notes

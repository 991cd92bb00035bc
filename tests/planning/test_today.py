"""Today's stock and open orders as ERP systems write them. Each plan is worked by hand."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.workshop import BUILDS, ORDERS, TABLES, planned

SEATS = "product,component,quantity\nchair,seat,1\nseat,frame,1\nseat,paint,2\n"
SEATS += "stool,frame,1\nstool,paint,1\n"


@pytest.mark.parametrize(
    "table",
    [
        "ProductID,OrderQty,DueDate\nframe,10,2026-03-06",
        "component,quantity,received,due\nframe,100,90,4\npaint,5,7,x",
        "Item,Qty Ordered,Qty Rcvd,Qty Cancelled,ETA\nframe,100,80,10,4",
        "Item,Quantity,Received,Remaining Qty,due\nframe,100,50,6,4\nframe,9,5,,4",
        "Item,Outstanding,due\nframe,10,4",
        "Item,Qty,due,Status\nframe,10,4,Shipped\nframe,5,4,Closed\npaint,5,never,Cancelled",
        "Item,Qty,due,PO Status,Line Status\nframe,10,4,Open,Open\nframe,5,4,On hold,Open\n"
        "frame,5,4,Open,Delivered",
        "Item,Qty,due,Received\nframe,10,4,\nframe,5,4,2026-02-01",
        "Item,Qty,due,Closed\nframe,10,4,FALSE\nframe,5,4,TRUE",
        "name,state,date_planned,order_line/product_id,order_line/product_qty,order_line/qty_received"
        "\nP1,purchase,2026-03-06,paint,4,4\n,,,frame,12,2\nP2,cancel,2026-03-06,paint,1,0\n,,,frame,5,0",
        "component,quantity,due\nframe,4,\nframe,3,TBD\nframe,3,9999-12-31\ngloves,5,1\nTotal,15,",
        "component,quantity,due\nframe,10,26-03-06\n,10,",
    ],
)
def test_ten_frames_are_on_order(table):
    assert planned(purchase_orders=table).orders == ORDERS


@pytest.mark.parametrize(
    "table",
    [
        "component,on_hand\nFrame\u200b,20\npaint\u00a0,30\ngloves,12\nGrand Total,62",
        "Item,Bin,Qty\nframe,A,22\nframe,B,-2\nframe,Total,20\npaint,A,30\npaint Total,,30\n,,50",
        "Item,Qty,Status\nframe,20,Available\nframe,9,In quarantine\npaint,30,\npaint,1,Blocked",
        "Item,On hand,Blocked,Quarantine\nframe,29,4,5\npaint,30,,",
        "Material,Unrestricted,Blocked\nframe,20,4\npaint,30,7",
        "Item,Qty,UoM\nframe,20,ea\npaint,29.5,kg\npaint,500,g",
    ],
)
def test_twenty_frames_and_thirty_paint_are_in_stock(table):
    assert planned(stock=table)[:2] == (ORDERS, BUILDS)


@pytest.mark.parametrize(
    "table",
    [
        "Part Number,OrderQty,Shipped Qty\nchair,10,7\ntable,1,0",
        "product,qty,status\nchair,3,Open\nchair,4,Shipped\nstool,1,Blocked\nstool,2,Canceled",
        "product,qty,due\nchair,2,2026-03-02\nchair,1,\nstool,20,2026-09-01\nstool,10,2026-03-04",
    ],
)
def test_three_chairs_are_waiting(table):
    assert planned(customer_orders=table)[:2] == (ORDERS, BUILDS)


def test_later_orders_are_bought_for_where_they_exceed_what_is_expected():
    # 40 chairs are expected in the frames' ten days. The paint takes five, so it can wait.
    result = planned(customer_orders="product,qty,due\nchair,3,0\nchair,100,8")
    assert result[:2] == ([53 + 60, 46], BUILDS) and "row 3 (chair): this customer" in result.notes


def test_negative_and_fractional_stock():
    result = planned(stock="component,on_hand\nframe,-2\npaint,12.5")
    assert result[:2] == ([73, 64], [0, 0]) and "on_hand is -2" in result.notes
    assert result.tables["order"][2][:6] == ("paint", 64, 12.5, 0, 6, 70.5)


def test_a_misspelt_name_is_pointed_out_and_a_foreign_table_refused():
    notes = planned(stock="component,on_hand\nfrme,20\npaint,30").notes
    assert "did you mean 'frame'" in notes and "added up" not in notes
    with pytest.raises(ValueError, match="no row is for a planned component"):
        planned(stock="component,on_hand\n17,20\n18,30")


def test_a_partly_received_line_without_a_quantity_is_pointed_out():
    table = "Item,Qty,due,Status\nframe,10,4,Partially received"
    assert "partly done, yet all of it counts" in planned(purchase_orders=table).notes


def test_finished_stock_serves_those_who_wait_and_then_those_to_come():
    result = planned(stock=TABLES["stock"] + "chair,12")
    assert result[:2] == ([80 - 30 - 9, 70 - 30 - 18], [0, 0])
    assert result.tables["build"][1] == ("chair", 0, 3, 0, 3)


def test_a_sub_assembly_counts_only_for_the_products_that_take_it():
    def with_seats(seats, frames):
        stock = f"component,on_hand\nframe,{frames}\npaint,10\nseat,{seats}"
        return planned(bom=SEATS, stock=stock, customer_orders="product,qty\nchair,3\nstool,5")

    # 3 chairs wait, and 40 are expected over the frames' lead time and 20 over the paint's.
    assert with_seats(1000, 0)[:2] == ([80 + 8 - 10 - 43, 70 + 11 - 10 - 2 * 23], [3, 0])
    assert with_seats(2, 3)[:2] == ([80 + 8 - 13 - 2, 70 + 11 - 10 - 2 * 2], [3, 2])


lines = st.lists(st.tuples(st.booleans(), st.integers(1, 40), st.integers(-3, 12)), max_size=4)


def table_of(names, rows, header="quantity,due"):
    cells = (",".join(map(str, (names[which], *rest))) for which, *rest in rows)
    return "\n".join([f"item,{header}", *cells])


@given(purchases=lines, customers=lines, others=lines, done=st.integers(0, 99))
def test_cancelled_and_completed_quantities_change_no_plan(purchases, customers, others, done):
    def plan_with(rewrite, header):
        return planned(
            purchase_orders=table_of(("frame", "paint"), rewrite(purchases), header),
            customer_orders=table_of(("chair", "stool"), rewrite(customers), header),
        ).tables

    def with_status(status):
        return lambda rows: [(*row, status) for row in others] + [(*row, "Open") for row in rows]

    def with_done_part(rows):
        return [(which, units + done, due, done) for which, units, due in rows]

    expected = plan_with(list, "quantity,due")
    assert plan_with(with_status("Cancelled"), "quantity,due,status") == expected
    assert plan_with(with_status("Delivered"), "quantity,due,status") == expected
    assert plan_with(with_done_part, "quantity,due,delivered") == expected

"""A planner's folder for one product of one part, whose best base stock takes no search."""

from datetime import date, timedelta

from tests.workshop import write

FIRST = date(2025, 1, 1)  # a Wednesday
SHOP = {
    "components": "component,lead_time,holding_cost\nframe,10,0.05\n",
    "products": "product,backlog_cost\nchair,0.95\n",
    "bom": "product,component,quantity\nchair,frame,1\n",
    "levels": "component,level\nframe,80\n",
    "stock": "component,on_hand\nframe,0\n",
    "purchase_orders": "component,quantity,due\n",
    "customer_orders": "product,quantity\n",
}


def day(number):
    return FIRST + timedelta(number)


def orders_of(*, unit_orders=False, **sales):
    """The table `orders`, from each product's units by day."""
    lines = [
        (day(number), product, size)
        for product, series in sales.items()
        for number, units in enumerate(series)
        if units
        for size in ([1] * units if unit_orders else [units])
    ]
    rows = (f"S{k},{when},{product},{size}\n" for k, (when, product, size) in enumerate(lines))
    return "order,date,product,quantity\n" + "".join(rows)


def totals_of(chairs):
    """The table `orders` as daily totals, which have no order numbers."""
    rows = (f"{day(number)},chair,{units}\n" for number, units in enumerate(chairs) if units)
    return "date,product,quantity\n" + "".join(rows)


def shop(folder, chairs, *, unit_orders=False, **changes):
    orders = orders_of(chair=chairs, unit_orders=unit_orders)
    return write(folder, **(SHOP | {"orders": orders} | changes))


def month_ends(days, batch=100):
    """One a day, and a batch more on each month's last."""
    return [1 + batch * (day(k + 1).day == 1) for k in range(days)]

import numpy as np
import pytest

from ato_gym import load
from ato_gym.files.options import Options
from ato_gym.loading import read
from ato_gym.model.timeline import Timeline
from ato_gym.planning.diagnosis import patterns

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# From Friday the 7th of March to Thursday the 20th.
ORDERS = """Invoice,SKU,Qty,Order date
1,A,1,2025-03-07 09:30
1,B,2,2025-03-07 09:31
1,A,1,2025-03-07 09:31
2,A,-4,2025-03-08
3,B,5,2025-03-09
4,B,2,2025-03-20
4,a,2,2025-03-20
"""


@pytest.fixture
def folder(tmp_path):
    def folder(orders):
        (tmp_path / "components.csv").write_text("component,lead_time,holding_cost\nC,2,1\n")
        (tmp_path / "products.csv").write_text("product,backlog_cost\nA,9\nB,9\n")
        (tmp_path / "bom.csv").write_text("product,component,quantity\nA,C,1\nB,C,1\n")
        (tmp_path / "orders.csv").write_text(orders)
        return tmp_path

    return folder


@pytest.mark.parametrize(
    ("period", "length", "second"), [(None, 14, 2), ("workday", 10, 1), ("week", 2, 0)]
)
def test_orders_become_baskets(folder, period, length, second):
    with pytest.warns(UserWarning, match="1 lines were set aside"):
        files = read(folder(ORDERS), Options(period))
    system, history = files.system, files.history
    rates = system.demand.rate * system.demand.probabilities * length
    assert dict(zip(map(tuple, system.demand.sizes), rates, strict=True)) == pytest.approx(
        {(2, 2): 2, (0, 5): 1}
    )
    expected = np.zeros((length, 2), int)
    np.add.at(expected, [0, second, -1], [[2, 2], [0, 5], [2, 2]])
    assert (history.series() == expected).all()


def test_dates_are_settled_by_their_column_or_an_option_or_refused(folder):
    table = "order,product,quantity,date\n1,A,60,03/04/2025\n2,A,60,{}\n"
    assert load(folder(table.format("22/04/2025"))).demand.mean[0] == 120 / 20
    assert load(folder(table.format("03/13/2025"))).demand.mean[0] == 120 / 10
    assert load(folder(table.format("04/04/2025")), dates="dmy").demand.mean[0] == 120 / 2
    assert load(folder(table.format("4 April 2025")), dates="dmy").demand.mean[0] == 120 / 2
    with pytest.raises(ValueError, match="row 2.*ambiguous.*--dates"):
        load(folder(table.format("04/04/2025")))


@pytest.mark.parametrize(
    ("shape", "found"),
    [
        (lambda day: 0 * day + 5, []),
        (lambda day: 2 + day / 60, ["a trend"]),
        (lambda day: 5 + 3 * np.cos(day * 2 * np.pi / 182), ["a season"]),
        (lambda day: 7 * (day % 7 < 5), ["a weekly season"]),
    ],
)
def test_trends_and_seasons_are_noticed(folder, shape, found):
    days, seen = np.arange(364), []
    for seed in range(10):
        counts = np.random.default_rng(seed).poisson(shape(days))
        dates = np.datetime64("2025-01-06") + np.repeat(days, counts)
        lines = "".join(f"{k},A,1,{date}\n" for k, date in enumerate(dates))
        files = read(folder("order,product,quantity,date\n" + lines), Options())
        timeline = Timeline(files.history.first, files.period)
        notes = patterns(files.system, files.history.series(), timeline)
        seen.append([note.split("shows ")[1].split(" that")[0] for note in notes])
    assert seen.count(found) >= 9  # these are statistical tests, which err now and then


def test_the_real_history(data):
    with pytest.warns(UserWarning, match="143 lines were set aside"):
        files = read(data / "lunch-bags", Options())
    system, history = files.system, files.history
    assert system.demand.mean[system.products.index("20725")] == pytest.approx(19_553 / 374)
    assert len(history.when) == 3254

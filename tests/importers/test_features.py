"""The features in every format."""

from pathlib import Path

import pytest
from hypothesis import given, settings

from ato_gym import CompoundPoisson, Poisson, Seasonal, System, load, save
from tests.strategies import systems_with_features

FORMATS = ["system.toml", "system.json", "system.xlsx", "system"]
SAMPLES = Path(__file__).parents[1] / "samples"
TABLES = {
    "components": "Part;Lead time (days);Holding cost;MOQ;Pack size;Capacity;Order cost (EUR);"
    "Review period (weeks);Delays\n"
    "A;8;1;25;12;120;40,5;1;60% 30 % 10%\nB;2;3;;;;;;\nC;2;3;;4;;;;0,8 0,2",
    "products": "product,backlog_cost,demand_mean,Lost sale cost\nP,12,2,\nQ,,3,25",
    "bom": "product,component,quantity\nP,A,1\nP,B,1\nQ,A,1\nQ,C,1",
    "season": "day,product,factor\n2,Q,1.5\n1,Q,0.5",
}
pytestmark = pytest.mark.filterwarnings("ignore")


def folder(path, table="", old="", new=""):
    for name, text in TABLES.items():
        assert name != table or old in text
        (path / f"{name}.csv").write_text(text.replace(old, new) if name == table else text)
    return load(path, period="day")


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=12)
@given(system=systems_with_features())
def test_features_survive(name, system, tmp_path):
    save(system, tmp_path / name, overwrite=True)
    assert load(tmp_path / name) == system


@pytest.mark.parametrize("name", FORMATS)
def test_version_2_opens_whole(name):
    assert load(SAMPLES / "system-v2" / name) == System(
        [[1, 1], [1, 0], [0, 2]],
        [8, 2, 2],
        [1, 3, 3],
        [12, 0],
        Seasonal(CompoundPoisson(4, [[1, 0], [1, 2]], [0.75, 0.25]), [0.5, 1, 1.5]),
        order_every=[4, 1, 1],
        minimum_orders=[0, 5, 0],
        pack_sizes=[6, 1, 2],
        capacities=[48, None, None],
        order_costs=[0, 10.5, 0],
        delays=[[0.6, 0.3, 0.1], None, [0.8, 0.2]],
        lost_sale_costs=[None, 25],
    )


def test_a_plain_system_is_still_written_as_version_1(tmp_path):
    for name, version in (("w", 1), ("w-packs", 2)):
        save(load(name), tmp_path / f"{name}.toml")
        assert (tmp_path / f"{name}.toml").read_text().startswith(f"version = {version}\n")


def test_tables_as_people_write_them(tmp_path):
    system = folder(tmp_path)
    assert system.order_every.tolist() == [7, 1, 1] and system.pack_sizes.tolist() == [12, 1, 4]
    assert system.minimum_orders.tolist() == [25, 0, 0] and system.capacities == (120, None, None)
    assert system.order_costs.tolist() == [40.5, 0, 0] and system.lost_sale_costs == (None, 25)
    assert system.delays == ((0.6, 0.3, 0.1), (1,), (0.8, 0.2))
    assert system.demand == Seasonal(Poisson([2, 3]), [[1, 0.5], [1, 1.5]])


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("components", "25;12;120", "0;12;23", r"row 2 \(A\): capacity is 23; .*cannot keep up"),
        (
            "components",
            "25;12;120",
            "25;12;35",
            r"row 2 \(A\).*smallest order allowed, which is 36",
        ),
        ("components", ";;4;", ";;-1;", r"row 4 \(C\): pack_size is -1; .*left out for none"),
        ("components", "0,8 0,2", "3", r"row 4 \(C\): delays sum to 3; give the chances"),
        ("components", "0,8 0,2", "often", "delays is 'often'"),
        ("components", "Capacity", "Capacity per week", "not for a time"),
        ("components", "B;2;", "B;2,5;", r"row 3 \(B\): lead_time is 2.5; .*make it whole"),
        ("products", "P,12", "P,", r"row 2 \(P\): backlog_cost is 0"),
        ("season", "2,Q", "3,Q", "period 2 has 0 factors for Q"),
        ("season", "2,Q", "2,R", "unknown product 'R'"),
        ("season", "day,", "month,", "is in months and the system in days"),
    ],
)
def test_a_fault_is_named_with_its_place(table, old, new, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        folder(tmp_path, table, old, new)


def test_a_misspelt_key_is_refused(tmp_path):
    text = (SAMPLES / "system-v2/system.toml").read_text().replace("pack_size", "packsize", 1)
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError, match="unknown key 'packsize'; did you mean 'pack_size'"):
        load(tmp_path / "s.toml")

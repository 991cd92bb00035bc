import csv
import json
import re
from pathlib import Path

import openpyxl
import pytest

from ato_gym import Poisson, System, load, save
from tests.reference import agree


def test_solve(command):
    status, out, _ = command("solve", "w", "--json", "--report", "w.html", "--precision", 0.01)
    found = json.loads(out)
    ibs = found["policies"]["ibs"]
    assert (
        status == 0
        and found["c_star"]["value"] == pytest.approx(17.19128)
        and found["best_pair"].startswith("sp+")
    )
    assert found["policies"][found["best_classical"]]["cost"] <= found["policies"]["sp"]["cost"]
    assert ibs["levels"] == {"C1": 40, "C2": 5, "C3": 5} and agree(
        ibs["cost"], ibs["cost_error"], 27.726, 0.046
    )
    assert "22.3803" in Path("w.html").read_text()
    save(load("assembly").replace(components=["[red]", "<b>x", "Lüfter"]), "own.toml")
    out = command("solve", "own.toml", "--precision", 0.02)[1]
    assert all(text in out for text in ("[red]", "<b>x", "Lüfter", "11.0963", "20.5982", "rosling"))
    assert " ".join(out.split()).endswith("and with one product it is optimal.")


def test_solve_ends_with_how_far_from_optimal(command):
    out = " ".join(command("solve", "w", "--precision", 0.01)[1].split())
    cost, most = re.search(r"costs (\S+) ± \S+ per period, .* (\S+)% above optimal.$", out).groups()
    assert 0 < float(most) - 100 * (float(cost) / 22.38034 - 1) < 1.2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("solve ww", "did you mean 'w'"),
        ("solve w --review often", "unknown review"),
        ("benchmark --policies ibz", "did you mean 'ibs'"),
        ("train --algo dqn", "unknown algo"),
        ("train --resume", "needs --out"),
        ("backtest w", "no order history"),
        ("plan w --state nowhere", "no folder or workbook"),
        ("init a.docx", "unknown format"),
    ],
)
def test_bad_input_gets_one_clear_line(command, words, cause):
    status, _, err = command(*words.split())
    assert status == 1 and cause in err and len(err.splitlines()) == 1


@pytest.mark.parametrize("name", ["a.toml", "a.json", "a.xlsx", "a"])
def test_init_writes_one_example_in_every_format(command, name):
    assert command("init", name)[0] == 0 and command("init", name)[0] == 1
    assert "4 components, 3 products" in command("check", name, "--save", "fitted")[1]
    assert load("fitted").bom.tolist() == [[1, 2, 1], [1, 2, 1], [1, 0, 0], [0, 1, 0]]
    assert Path("fitted/baskets.csv").exists() == (name in ("a", "a.xlsx"))


def test_nothing_from_the_replayed_part_reaches_the_fit(command):
    command("init", "a")
    words = "backtest", "a", "--policies", "iss", "--levels", "a/levels.csv", "--json"
    before = json.loads(command(*words)[1])["policies"]
    with open("a/orders.csv", "a") as orders:
        orders.write("X,2025-12-01,Desk lamp,500\n")
    after = json.loads(command(*words)[1])["policies"]
    assert (
        after["iss"]["levels"] == before["iss"]["levels"]
        and after["iss"]["cost"] > 2 * before["iss"]["cost"]
    )
    assert before["iss"]["saved"] == pytest.approx(
        before["base-stock"]["total"] - before["iss"]["total"]
    )


def test_a_plan_by_best_holds_back_for_a_late_part(command):
    def order_of_the_quick_part(due):
        Path("now/purchase_orders.csv").write_text(f"part,qty,due\nslow,40,{due}\n")
        words = "plan", "two.toml", "--state", "now", "--policy", "best", "--today", "2025-03-01"
        assert command(*words, "--out", "plan.csv", "--overwrite")[0] == 0
        rows = csv.reader(Path("plan.csv").read_text().splitlines())
        return sum(int(row[2]) for row in rows if row[:2] == ["order", "quick"])

    system = System([[1, 1], [1, 1]], [6, 2], [1, 3], [20, 5], Poisson([2, 2]))
    save(system.replace(components=["slow", "quick"]), "two.toml")
    Path("now").mkdir()
    Path("now/stock.csv").write_text("part,on hand\nslow,0\nquick,0\n")
    # Two days' demand is 8. It can be built only if the slow part is there by then.
    assert order_of_the_quick_part("2025-03-02") >= 8
    assert order_of_the_quick_part("2025-03-06") < 4


def test_a_plan_worked_by_hand(command):
    save(load("w").replace(components=["=C1", "C2", "C3"]), "w.toml")
    Path("now").mkdir()
    for name, text in {
        "stock": "part,on hand\n=C1,4\nC2,1\nC3,9\n",
        "purchase_orders": "part,qty,due\n=C1,10,2025-02-27\n=C1,20,2025-03-05\nC2,3,2025-06-01\n",
        "customer_orders": "product,qty\nP1,1\nP2,5\nP1,1\n",
    }.items():
        Path(f"now/{name}.csv").write_text(text)
    words = "plan", "w.toml", "--state", "now", "--policy", "ibs", "--today", "2025-03-01", "--out"
    _, _, notes = command(*words, "plan.csv")
    assert (
        "row 2 (=C1): this purchase order is overdue" in notes
        and "row 4 (C2): this purchase order is due later" in notes
    )
    # The levels are 40, 5, 5 and the positions 27, 2, 4. Q is (3, 1, -4), so B* is (1, 2).
    rows = list(csv.reader(Path("plan.csv").read_text().splitlines()))[1:]
    assert [row[1:3] for row in rows if row[0] in ("order", "build")] == [
        ["'=C1", "13"],
        ["C2", "3"],
        ["C3", "1"],
        ["P1", "1"],
        ["P2", "3"],
    ]
    command(*words, "plan.xlsx")
    name, order = openpyxl.load_workbook("plan.xlsx")["order"][2][:2]
    assert (name.value, name.data_type, order.value) == ("=C1", "s", 13)


def test_benchmark_takes_lists_and_groups_seeds(command):
    words = "benchmark --systems n newsvendor --policies ibs,iss [red]=iss [red]=ibs"
    words += " --precision 0.02 --workers 1"
    status, out, _ = command(*words.split(), "--out", "b")
    rows = json.loads(Path("b/results.json").read_text())["rows"]
    assert (
        status == 0 and "[red]" in out and [row["training_seeds"] for row in rows] == [1, 1, 2] * 2
    )


def test_the_study_shows_the_gap_closing(command):
    assert (
        command("study", "--system", "n", "--longest", 8, "--precision", 0.02, "--out", "s")[0] == 0
    )
    rows = list(csv.DictReader(Path("s/study-periodic.csv").read_text().splitlines()))
    gaps = [float(row["gap"]) for row in rows if row["experiment"] == "fixed differences"]
    assert gaps == sorted(gaps, reverse=True) and len(gaps) == 3
    assert agree(float(rows[0]["mismatch"]), float(rows[0]["mismatch_error"]), 0)
    assert Path("s/study-periodic.png").stat().st_size > 10_000


def test_train_prints_one_table_and_draws_its_curve(command):
    pytest.importorskip("torch")
    status, out, _ = command("train", "--system", "newsvendor", "--steps", 1000)
    assert status == 0 and all(text in out for text in ("C*", "6.45065", "IBS", "agent"))
    assert Path("runs/newsvendor-rollouts-1/learning-curve.png").exists()
    assert (
        command("train", "--resume", "--out", "runs/newsvendor-rollouts-1", "--steps", 13_000)[0]
        == 0
    )
    resume = "train", "--resume", "--out", "runs/newsvendor-rollouts-1"
    assert "finished already" in command(*resume)[1]
    assert "resume without --algo" in command(*resume, "--algo", "ppo")[2]


def test_the_verdict_names_an_agent_that_is_cheaper_than_best(command):
    solved = json.loads(command("solve", "w", "--json")[1])
    costs = {name: each["cost"] for name, each in solved["policies"].items()}
    assert solved["cheapest"] == min(costs, key=costs.get) == "pretrained"
    verdict = command("solve", "w")[1].splitlines()[-1]
    assert verdict.startswith(
        f"The best policy found, the pretrained agent, costs {costs['pretrained']:.3f}"
    )

"""What a notebook shows, what pandas gets, and what `help` says."""

import inspect
import json
import re
import subprocess
import sys
from datetime import date
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ato_gym
import ato_gym.scenarios
from ato_gym import Decision, Poisson, System, baselines, benchmark, bounds, compare, load, planning
from ato_gym.intervals import with_error
from tests.test_layout import PUBLIC_MODULES

pytestmark = pytest.mark.filterwarnings("ignore")
RUN = {"copies": 64, "periods": 200, "warmup": 50}
AWKWARD = "<script>$1 & $2"


class Shown(HTMLParser):
    """The rows of all tables in an object's HTML, its tags, and its text."""

    def __init__(self, shown):
        super().__init__()
        self.rows, self.tags, self.text, self.in_cell = [], set(), "", False
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self.in_cell = True

    def handle_endtag(self, tag):
        self.in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self.in_cell:
            self.rows[-1][-1] += data


def test_a_system_shows_its_items_and_only_its_own_features():
    system = load("w").replace(components=[AWKWARD, "007", "C3"], capacities=[9, None, None])
    shown = Shown(system)
    assert shown.rows[:3] == [
        ["component", "lead_time", "holding_cost", "capacity"],
        [AWKWARD, "8", "1", "9"],
        ["007", "2", "3", ""],
    ]
    assert ["P1", "12", "2", "1.41421"] in shown.rows and ["C3", "0", "1"] in shown.rows
    assert "script" not in shown.tags
    assert system.to_pandas().component.tolist() == [AWKWARD, "007", "C3"]
    assert system.to_pandas("products").demand_mean.tolist() == [2, 3]
    assert load("bulk").to_pandas("bom").values.tolist() == [
        ["P1", "C1", 2],
        ["P1", "C2", 1],
        ["P2", "C1", 1],
        ["P2", "C3", 3],
    ]
    with pytest.raises(ValueError, match="did you mean 'products'"):
        system.to_pandas("product")


@pytest.mark.parametrize("name", ato_gym.scenarios.NAMES)
def test_every_built_in_system_shows(name):
    n, m = load(name).bom.shape
    assert len(Shown(load(name)).rows) == 3 + 2 * n + m


def test_a_long_table_is_cut_and_says_so():
    system = System(np.eye(100), [1] * 100, [1] * 100, [2] * 100, Poisson([1] * 100))
    shown = Shown(system)
    assert len(shown.rows) == 3 * 61 and "first 60 of 100 rows" in shown.text
    assert len(system.to_pandas("bom")) == 100


def test_scores_show_paired_differences_and_never_an_unstable_cost():
    policies = {name: baselines.make(name, "n") for name in ("ibs", "iss")}
    policies[AWKWARD] = lambda state: Decision(0 * state.on_hand, state.backlog)
    scores = compare("n", policies, **RUN)
    assert isinstance(scores, dict) and list(scores) == list(policies)
    ibs, iss = scores["ibs"], scores["iss"]
    rows = Shown(scores).rows
    assert rows[1][:3] == ["ibs", with_error(ibs.cost, ibs.error), "0"]
    assert rows[2][2] == with_error(*iss.minus(ibs))
    assert rows[3][:2] == [AWKWARD, "unstable"]
    assert all(cell in str(scores) for row in rows for cell in row)
    frame = scores.to_pandas().set_index("policy")
    assert frame.above_cheapest["iss"] == pytest.approx((iss.costs - ibs.costs).mean())
    assert frame.gap_error["iss"] == iss.error_of("gap")
    assert frame.unstable.tolist() == frame.cost.isna().tolist() == [False, False, True]
    assert "keeps growing" in frame.warnings[AWKWARD]
    assert "UNSTABLE" in Shown(scores[AWKWARD]).text


def test_a_score_of_another_run_gets_no_paired_difference():
    scores = compare("n", {"ibs": baselines.make("ibs", "n")}, **RUN)
    scores["other"] = ato_gym.evaluate("n", baselines.make("iss", "n"), seed=1, **RUN)
    assert Shown(scores).rows[2][2] == "–"


def test_a_score_shows_what_it_prints():
    score = ato_gym.evaluate("zipkin-4-2", baselines.make("iss", "zipkin-4-2"), **RUN)
    figures = {label.strip(): rest for label, *rest in Shown(score).rows}
    assert figures["cost per period"] == [with_error(score.cost, score.error)]
    assert figures["lost sales"][0] in str(score) and "gap to C*" not in figures
    assert figures["gap to published optimum"][0] in str(score)
    assert score.to_pandas().fill_rate.tolist() == score.fill_rates.tolist()


def test_a_bound_and_an_optimum_show():
    assert ["cost per period", "17.1913"] in Shown(bounds.c_star("w")).rows
    ends = dict(Shown(bounds.optimum("zipkin-4-2")).rows)
    assert round(float(ends["lower end"]), 2) == round(float(ends["upper end"]), 2) == 4.04


def test_stored_results_show_and_have_the_columns_of_their_csv_file(tmp_path):
    results = benchmark.load(Path(__file__).parent / "samples/results-v1")
    results.save(tmp_path)
    stored, frame = pd.read_csv(tmp_path / "results.csv"), results.to_pandas()
    assert list(frame) == list(stored)
    rows = json.loads((tmp_path / "results.json").read_text())["rows"]
    assert frame.cost.dropna().tolist() == [row["cost"] for row in rows if "cost" in row]
    assert Shown(results).rows[0][:2] == ["system", "tightest bound"]


def test_a_plan_and_a_backtest(command):
    command("init", "lamps.xlsx")
    plan = planning.plan("lamps.xlsx", "lamps.xlsx", "rolling", today=date(2026, 1, 1))
    plan.save("today.csv")
    sent, frame = pd.read_csv("today.csv"), plan.to_pandas()
    assert len(frame) and frame.iloc[:, :3].values.tolist() == sent.iloc[:, :3].values.tolist()
    assert {row[0] for row in Shown(plan).rows} >= set(sent.item)
    assert len(plan.to_pandas("order")) == len(plan.inputs.files.system.components)
    replayed = planning.backtest("lamps.xlsx", ["iss"])
    frame = replayed.to_pandas().set_index("policy")
    assert frame.saving["iss"] == pytest.approx(frame.cost["rolling"] - frame.cost["iss"])
    assert [row[0] for row in Shown(replayed).rows] == ["policy", "iss", "rolling"]
    assert len(repr(plan)) < 100 and len(repr(replayed)) < 100


def test_pandas_is_optional():
    code = (
        "import sys; sys.modules['pandas'] = None; import ato_gym; "
        "print(ato_gym.load('w')._repr_html_()); ato_gym.load('w').to_pandas()"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "<table" in done.stdout
    assert "to_pandas needs pandas; install it with pip install pandas" in done.stderr


PUBLIC = [getattr(module, name) for module in PUBLIC_MODULES for name in module.__all__]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_a_signature_is_readable_and_names_what_is_returned(public):
    signature = inspect.signature(public)
    assert len(str(signature)) < 600 and not re.search(r"numpy\._typing|dtype\[", str(signature))
    if not inspect.isclass(public):
        assert str(signature.return_annotation).removeprefix("typing.") != "Any"

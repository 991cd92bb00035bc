"""The figures draw the numbers that they claim to, and a benchmark saves them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ato_gym import Decision, Poisson, State, agents, baselines, benchmark, load, plots
from ato_gym.files.curves import read_curve
from ato_gym.files.documents import to_document
from ato_gym.reports.pictures.sweeps import swept_parameter
from ato_gym.simulation.slices import order_map

pytestmark = pytest.mark.filterwarnings("ignore")
SAMPLE_CURVE = Path(__file__).parent / "samples/curve-v1"
QUICK = {"workers": 1, "precision": 0.02}
# Student's 97.5% quantile for two degrees of freedom, from a table.
STUDENT = 4.3027


def never_orders(system):
    return lambda state: Decision(0 * state.on_hand, state.backlog)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """Lead times out of order, a policy that is always unstable, and names that look like maths."""
    out = tmp_path_factory.mktemp("swept")
    systems = {f"L{lead}": load("newsvendor").replace(lead_times=[lead]) for lead in (4, 1, 2)}
    return out, benchmark.run(systems, {r"_a $\b$": "iss", "never": never_orders}, out=out, **QUICK)


def test_a_sweep_finds_its_parameter_and_draws_each_cost_with_its_interval(swept):
    _, results = swept
    figure = plots.sweep(results)
    (axes,) = figure.axes
    assert axes.get_xlabel() == "lead time of C1"
    line, _, (bars,) = axes.containers[0]
    rows = {row["system"]: row for row in results.rows if row["status"] == "ok"}
    ordered = [rows[name] for name in ("L1", "L2", "L4")]
    assert line.get_xdata().tolist() == [1, 2, 4]
    assert line.get_ydata().tolist() == [row["cost"] for row in ordered]
    lengths = [np.ptp(bar[:, 1]) for bar in bars.get_segments()]
    assert lengths == pytest.approx([2 * row["cost_error"] for row in ordered])
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == [r" _a \$\b\$", "tightest bound", "optimum"]
    own = plots.sweep(results, [-1, 0.5, 0], "mine").axes[0]
    assert own.containers[0][0].get_ydata().tolist() == [
        rows[k]["cost"] for k in ("L4", "L2", "L1")
    ]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([{"order_costs": cost} for cost in (0, 5)], ("order cost of C1, C2, C3", [0, 5])),
        (
            [{"order_costs": [k, 2 * k, 0]} for k in (1, 2)],
            ("order cost of C1, as 1 more change too", [1, 2]),
        ),
        ([{"demand": Poisson([2, rate])} for rate in (1, 3)], ("demand rates of P2", [1, 3])),
        ([{"pack_sizes": [None, size, None]} for size in (1, 4)], ("pack size of C2", [1, 4])),
        ([{"order_costs": 1}, {"pack_sizes": 2}], None),
        ([{"capacities": None}, {"capacities": 20}], None),
        ([{"lead_times": leads} for leads in ([8, 2, 2], [9, 2, 2], [8, 3, 2])], None),
        ([{}], None),
    ],
)
def test_only_one_changing_number_is_taken_for_a_sweep(changes, expected):
    systems = {
        k: {"system": to_document(load("w").replace(**each))} for k, each in enumerate(changes)
    }
    assert swept_parameter(benchmark.Results({}, {}, [], [], [], systems)) == expected


def test_gaps_are_those_of_the_tables(swept):
    _, results = swept
    (axes,) = plots.gaps(results).axes
    mean = results.ranking[0]["to_reference"]
    drawn = [line.get_xdata() for line in axes.lines if line.get_marker() in ("o", "|")]
    assert [list(each) for each in drawn] == [[mean["gap"]], [mean["low"], mean["high"]]]
    assert "optimum" in axes.get_xlabel()
    assert axes.child_axes[0].get_yticklabels()[1].get_text() == "unbounded on 3 systems"


def test_a_benchmark_saves_its_figures_and_overwrites_none_unasked(swept, tmp_path):
    out, results = swept
    assert {file.name for file in out.glob("*.pdf")} == {"gaps.pdf", "sweep.pdf", "orders.pdf"}
    (tmp_path / "gaps.pdf").write_text("mine")
    with pytest.raises(FileExistsError, match="gaps.pdf"):
        results.save(tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["gaps.pdf"]
    benchmark.load(out).save(tmp_path, overwrite=True)
    for file in out.glob("*.pdf"):
        assert file.read_bytes() == (tmp_path / file.name).read_bytes()
        assert b"/Type3" not in file.read_bytes()


def test_a_benchmark_draws_the_curves_of_training_runs(tmp_path):
    for seed in "ab":
        agents.save(agents.pretrained("newsvendor"), tmp_path / seed)
        shutil.copy(SAMPLE_CURVE / "curve.json", tmp_path / seed)
    policies = {"mine": [tmp_path / "a", tmp_path / "b"], "iss": "iss"}
    results = benchmark.run("newsvendor", policies, out=tmp_path / "out", **QUICK)
    rows = [[0, 30.5, 0.25], [1000, 25.0, 0.125]]
    assert results.systems["newsvendor"]["curves"] == {"mine": [rows, rows]}
    assert (tmp_path / "out/learning-curves.pdf").read_bytes().startswith(b"%PDF")


def test_long_names_stay_inside_their_figures():
    names = {f"Independent base stock (Reiman et al.) {k}": "iss" for k in range(4)}
    systems = {lead: load("newsvendor").replace(lead_times=[lead]) for lead in (1, 2)}
    figure = plots.sweep(benchmark.run(systems, names, **QUICK))
    figure.draw_without_rendering()
    legend = figure.legends[0].get_window_extent()
    assert legend.x0 >= 0 and legend.x1 <= figure.bbox.x1
    figure = plots.orders("w", dict.fromkeys(names, baselines.make("iss", "w")))
    figure.draw_without_rendering()
    first, second = (axes.title.get_window_extent() for axes in figure.axes[:2])
    assert first.x1 < second.x0


def test_a_policy_that_refuses_a_state_of_the_map_keeps_its_score():
    def fussy(system):
        rule = baselines.make("iss", system)

        def policy(state):
            # An environment starts with stock, so only the map begins with none.
            assert state.time.any() or state.on_hand.all()
            return rule(state)

        return policy

    results = benchmark.run("newsvendor", {"fussy": fussy}, **QUICK)
    assert results.rows[0]["status"] == "ok" and results.systems["newsvendor"]["order_maps"] == {}


def test_learning_curves_have_students_interval_over_the_seeds():
    runs = [[(0, 30), (100, 20)], [(0, 31), (200, 11)], [(0, 32), (50, 27), (100, 22)]]
    (axes,) = plots.learning_curves({"mine": runs}, {"best": 19}).axes
    assert axes.lines[0].get_xydata().tolist() == [[0, 31], [100, 21]]
    band = axes.collections[0].get_paths()[0].vertices
    # The three costs at step 100 are 20, 21 and 22, so their standard deviation is 1.
    assert band[band[:, 0] == 100, 1].max() == pytest.approx(21 + STUDENT / 3**0.5, abs=1e-4)
    assert list(axes.lines[-1].get_ydata()) == [19, 19]
    band = (
        plots.learning_curves({"one": f"{SAMPLE_CURVE.parent}/curve-v1*"})
        .axes[0]
        .collections[0]
        .get_paths()[0]
        .vertices
    )
    assert (band[:, 1].min(), band[:, 1].max()) == (24.875, 30.75)


@pytest.mark.parametrize(
    "text", ["", "[]", '{"version": 1}', '{"version": 1, "steps": [1], "cost": [], "error": []}']
)
def test_a_damaged_curve_is_refused(tmp_path, text):
    (tmp_path / "curve.json").write_text(text)
    with pytest.raises(ValueError, match="curve.json is damaged"):
        read_curve(tmp_path)


def test_a_later_curve_is_refused(tmp_path):
    (tmp_path / "curve.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(ValueError, match="upgrade"):
        read_curve(tmp_path)


@given(st.integers(0, 20), st.integers(0, 5), st.integers(1, 4))
def test_the_map_of_a_base_stock_is_its_level_less_the_position(level, arriving, pack):
    system = load("w").replace(pack_sizes=[1, pack, 1])
    pipeline = np.zeros((3, 8))
    pipeline[1, 0] = arriving
    state = State(system, pipeline=pipeline)
    assert state.position[0, 1] == arriving  # which a state remembers, and the grid must not
    policy = baselines.make("base-stock", system, levels=[0, level, 0])
    figure = plots.orders(
        system, policy, "C2", y="backlog[P1]", x_values=range(6), y_values=[0, 3], state=state
    )
    position = np.arange(6) + arriving - np.array([[0], [3]])
    expected = pack * np.ceil(np.maximum(level - position, 0) / pack)
    assert (figure.axes[0].collections[0].get_array() == expected).all()


@pytest.mark.parametrize("name", ["w-everything", "w-hidden-regimes", "zipkin-4-2", "rationing"])
def test_the_default_map_has_states_with_an_order_and_without(name):
    drawn, _ = order_map(load(name), baselines.make("iss", name))
    assert np.min(drawn.orders) == 0 < np.max(drawn.orders)


def test_a_model_and_its_policy_have_one_map_and_a_notebook_shows_it():
    policy = baselines.make("ibs", "w")
    figure = plots.orders("w", {"rule": policy, "model": baselines.as_agent(policy, "w")})
    rule, model = (axes.collections[0].get_array() for axes in figure.axes[:2])
    assert (rule == model).all() and rule.any()
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: plots.gaps("runs/benchmark"), "give what benchmark.run"),
        (lambda p: plots.orders("w", p, x="on_hand[C9]"), "unknown entry 'on_hand.C9.'"),
        (lambda p: plots.orders("w", p, x="pipeline[C2, 1]"), "unknown entry"),
        (lambda p: plots.orders("w", p, x="backlog[P1]", y="backlog[P1]"), "two different entries"),
        (lambda p: plots.orders("w", p, x_values=[-1, 2]), "x_values.0. is -1"),
        (lambda p: plots.orders("w", p, state=State(load("n"))), "another system"),
        (lambda p: plots.learning_curves({"a": [(0, 3), (1, 2)]}), "list of runs, even for one"),
        (lambda p: plots.learning_curves({"a": [[(5, 3), (1, 2)]]}), "steps .* fall"),
        (lambda p: plots.learning_curves({"a": ["nowhere"]}), "holds no curve.json"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(baselines.make("ibs", "w"))

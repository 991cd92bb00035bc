"""Each recipe of docs/how-to/extend.md, followed as it is written there."""

import json
import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest

from ato_gym import (
    GeometricPoisson,
    Poisson,
    System,
    agents,
    baselines,
    bounds,
    evaluate,
    load,
    save,
)
from ato_gym.baselines.allocation import ALLOCATIONS, Allocation
from ato_gym.baselines.names import POLICIES
from ato_gym.bounds.bound import Bound, Method
from ato_gym.bounds.ranking import METHODS
from ato_gym.model import demand
from ato_gym.model.features import FEATURES
from ato_gym.simulation import simulator_for
from tests.reference import agree

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.filterwarnings("ignore")


def recipe(title):
    """The names that the code under this heading defines."""
    section, names = (ROOT / "docs/how-to/extend.md").read_text().split(f"## {title}\n")[1], {}
    exec(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1], names)
    return names


def test_a_new_rule(monkeypatch, command):
    monkeypatch.setitem(POLICIES, "mean-cover", recipe("Add a rule")["ENTRY"])
    settings = []
    serve_all = Allocation(lambda s: settings.append(s) or (lambda x: x.backlog))
    monkeypatch.setitem(ALLOCATIONS, "all", serve_all)
    for review in ("periodic", "continuous"):
        run = {"review": review, "copies": 4, "periods": 20}
        ours = evaluate("w", baselines.make("mean-cover+all", "w", review=review, seed=3), **run)
        plain = baselines.make("base-stock", "w", "priority", levels=[40, 4, 6])
        assert ours.cost == evaluate("w", plain, **run).cost
        assert settings[-1] == (load("w"), review, "all", 3, 1.0)
    assert agents.AllocationOnly(gym.make("ATO-v0"), "mean-cover").action_space.shape == (2,)
    command(*["benchmark", "--systems", "n", "--policies", "mean-cover", "--workers", "1"])
    assert json.loads(Path("runs/benchmark/results.json").read_text())["rows"][0]["status"] == "ok"


def test_a_new_bound(monkeypatch):
    method, slow = recipe("Add a bound")["METHOD"], System([[1]], [1], [1], [2], Poisson([0.1]))
    for name in list(METHODS):
        monkeypatch.setitem(METHODS, name, METHODS[name]._replace(obstacle=lambda _: "is off"))
    monkeypatch.setitem(METHODS, "first customer", method)
    assert bounds.tightest(slow).value == pytest.approx(2 * (1 - math.exp(-0.1)))
    assert bounds.tightest(slow).value <= bounds.c_star(slow).value
    with pytest.raises(ValueError, match="it is for one part"):
        bounds.tightest("w")


def test_a_new_bound_may_beat_an_exact_multistage_one(monkeypatch):
    higher = Method(lambda system, sampling: Bound(22.5, 0.05, "new"), lambda system: "")
    monkeypatch.setitem(METHODS, "new", higher)
    assert bounds.tightest("w").method == "new"


def test_a_new_demand_law(monkeypatch, tmp_path):
    batches = recipe("Add a demand law")["Batches"]
    small, large = (System([[1]], [2], [1], [9], batches([2], [size])) for size in (1, 4))
    with pytest.raises(ValueError, match="cannot hold this system.*law is 'Batches'"):
        save(large, tmp_path / "unlisted.toml")
    monkeypatch.setitem(demand.LAWS, "Batches", batches)
    # Sizes with the mean 4 have the second moment 28.
    same = large.replace(demand=GeometricPoisson([8], [56**0.5]))
    assert small != large and large.demand.variance == pytest.approx([56])
    assert bounds.c_star(small).value < bounds.c_star(large).value
    assert bounds.c_star(large).value == pytest.approx(bounds.c_star(same).value)
    for review in ("periodic", "continuous"):
        score = evaluate(large, baselines.make("ibs", large), review=review, precision=0.02)
        assert agree(score.cost, score.error, bounds.c_star(same).value)
    for name in ("a.toml", "a.json"):
        save(large, tmp_path / name)
        assert load(tmp_path / name) == large
    with pytest.raises(ValueError, match="no form for Batches demand; save it as .json"):
        save(large, tmp_path / "tables")
    assert large.with_period(2).demand == batches([4], [4])


def test_a_new_built_in_system(tmp_path):
    skipped = shutil.ignore_patterns("__pycache__")
    scenarios = Path(shutil.copytree(ROOT / "ato_gym", tmp_path / "ato_gym", ignore=skipped))
    scenarios /= "scenarios"
    save(load("n").replace(lead_times=[7, 3]), scenarios / "n-late.toml")
    table = scenarios / "__init__.py"
    table.write_text(table.read_text().replace('    "n",\n', '    "n",\n    "n-late",\n'))
    code = (
        "import gymnasium, ato_gym; from ato_gym.agents import sources\n"
        "system = gymnasium.make('ATO-N-Late-v0').unwrapped.system\n"
        "print(system.lead_times, system == ato_gym.load('n-late'))\n"
        "try: sources.policies_from('pretrained', 'n-late', system, 'periodic')\n"
        "except sources.NotApplicable: print('no agent yet')"
    )
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert output == "[7 3] True\nno agent yet\n"


@pytest.mark.parametrize("name", ["sample", "mean", "variance", "means"])
@pytest.mark.parametrize(
    ("law", "arguments"), [(Poisson, [[2]]), (demand.Seasonal, [Poisson([2]), [1, 2]])]
)
def test_a_law_that_would_be_simulated_as_another_is_sent_to_the_recipe(name, law, arguments):
    mixin = type("Mine", (), {name: lambda *_: 0})
    with pytest.raises(ValueError, match=f'Mine overrides {name}.*"Add a demand law"'):
        type("Mixed", (mixin, law), {})(*arguments)
    assert type("Renamed", (law,), {})(*arguments).mean == law(*arguments).mean


@pytest.fixture
def received(monkeypatch):
    """A system with a feature that nothing lists yet."""
    monkeypatch.setitem(FEATURES, "receiving_costs", recipe("Add a feature")["FEATURE"])
    return load("w").replace(receiving_costs=[2, 0, 0])


def test_a_new_feature_is_checked_and_compared(received):
    assert received.features == ("receiving_costs",) and received != load("w")
    assert received.replace(receiving_costs=0) == load("w")
    with pytest.raises(ValueError, match="receiving_costs"):
        received.replace(receiving_costs=[-1, 0, 0])


@pytest.mark.parametrize(
    "others", [{}, {"lost_sale_costs": [8, 6]}, {"order_costs": 5, "pack_sizes": 2}]
)
def test_all_that_does_not_list_a_new_feature_refuses_it_by_name(
    monkeypatch, received, others, tmp_path
):
    system = received.replace(**others)

    def refused(use, *arguments, **keywords):
        with pytest.raises(ValueError, match="receiving_costs"):
            use(*arguments, **keywords)

    for review in ("periodic", "continuous"):
        refused(evaluate, system, baselines.make("iss", "w"), review=review)
    # The rest must refuse for themselves, even once the simulator has been taught the feature.
    clock = simulator_for("periodic")
    monkeypatch.setattr(clock, "handles", clock.handles | {"receiving_costs"})
    gym.make("ATO-v0", system=system).reset(seed=0)
    for name in set(bounds.__all__) - {"Bound"}:
        refused(getattr(bounds, name), system)
    for name in POLICIES:
        refused(baselines.make, name, system)
    for name in ALLOCATIONS:
        refused(baselines.make, lambda state: 0, system, name)
    for name in ("w", "general"):
        refused(agents.pretrained, name, system)
    for algo in ("ppo", "pathwise"):
        refused(agents.train, system, tmp_path / algo, agents.Recipe(algo=algo))
    refused(lambda: gym.make("ATO-Parts-v0", system=system).reset(seed=0))
    refused(agents.Differentiable, system, 2)


def test_a_bound_that_lists_a_new_feature_is_used(monkeypatch, received):
    """A cost that is only added leaves C* a bound."""
    listed = METHODS["c_star"]._replace(handles=frozenset({"receiving_costs"}))
    monkeypatch.setitem(METHODS, "c_star", listed)
    assert bounds.tightest(received).value == pytest.approx(bounds.c_star("w").value)


def test_a_new_feature_is_saved(tmp_path):
    """The tables of the file formats are built from `FEATURES` as they are imported."""
    code = (
        "from ato_gym.model.features import FEATURES, Feature\n"
        "FEATURES['receiving_costs'] = Feature('receiving_cost', 0.0)\n"
        "from ato_gym import load, save\n"
        "save(load('w').replace(receiving_costs=[2, 0, 0]), 'a.toml')\n"
        "print(load('a.toml').receiving_costs)"
    )
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert output == "[2. 0. 0.]\n"

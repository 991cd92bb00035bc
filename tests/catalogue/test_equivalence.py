"""A system is recognised by its content."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ato_gym import (
    CompoundPoisson,
    Discrete,
    GeometricPoisson,
    Poisson,
    Seasonal,
    System,
    benchmark,
    load,
)
from ato_gym.catalogue.equivalence import are_equivalent
from ato_gym.catalogue.suites import stored_reference_cost
from ato_gym.files.documents import from_document, to_document
from tests.reference import PUBLISHED

EVERYTHING = load("w-everything")
ITEMS = ("components", "products")


def shuffled(system, seed):
    """With its items renamed, and in another order."""
    rng, document = np.random.default_rng(seed), to_document(system)
    order = rng.permutation(len(system.products))
    rng.shuffle(document["components"])
    document["products"] = [document["products"][i] for i in order]
    for key in set(document["demand"]) & {"rates", "mean", "sd"}:
        document["demand"][key] = [document["demand"][key][i] for i in order]
    names = {kind: [f"{kind} {k}" for k in range(len(document[kind]))] for kind in ITEMS}
    return from_document(document, "shuffled").replace(**names)


@pytest.mark.parametrize("suite", ["exact-v1", "published-v1"])
def test_each_member_is_known_in_disguise_and_not_mistaken_for_another(suite):
    for seed, member in enumerate(benchmark.suite(suite).values()):
        disguised = shuffled(member.system, seed)
        assert stored_reference_cost(disguised, "periodic") == member.reference_cost


@given(
    st.sampled_from(["w-everything", "bulk", "w-paired", "w-lumpy", "m", "ring"]), st.integers(0)
)
def test_names_and_order_do_not_count(name, seed):
    assert are_equivalent(load(name), shuffled(load(name), seed))


@pytest.mark.parametrize(
    "change",
    [
        {"bom": [[1, 1], [0, 1], [1, 0]]},
        {"lead_times": [8, 2, 3]},
        {"holding_costs": [1, 3, 3.0001]},
        {"backlog_costs": [12.01, 0]},
        {"lost_sale_costs": [None, 25.01]},
        {"lost_sale_costs": [12, None], "backlog_costs": [0, 25]},
        {"order_every": [2, 1, 1]},
        {"minimum_orders": [0, 6, 0]},
        {"pack_sizes": None},
        {"capacities": [37, None, None]},
        {"order_costs": [0, 0, 10]},
        {"delays": [[0.6, 0.2, 0.1, 0.1], [1], [0.7, 0.3]]},
        {"demand": Poisson([2, 3])},
        {"demand": Seasonal(Poisson([3, 2]), EVERYTHING.demand.factors)},
        {"demand": Seasonal(Poisson([2, 3.0001]), EVERYTHING.demand.factors)},
        {"demand": Seasonal(Poisson([2, 3]), np.roll(EVERYTHING.demand.factors, 1))},
    ],
    ids=str,
)
def test_any_change_counts(change):
    changed = EVERYTHING.replace(**change)
    assert not are_equivalent(EVERYTHING, changed) and not are_equivalent(changed, EVERYTHING)


def geometric(largest):
    chances = (5 / 6) ** np.arange(largest + 1)
    return Discrete(np.arange(largest + 1)[:, None], chances / chances.sum())


@pytest.mark.parametrize(
    ("demand", "optimum"),
    [
        (Poisson([5]), 4.04),
        (CompoundPoisson(5, [[1]], [1]), 4.04),
        (GeometricPoisson([5], [5**0.5]), 4.04),
        (geometric(100), 9.82),
        (geometric(300), 9.82),
        (geometric(40), None),
        (GeometricPoisson([5], [30**0.5]), None),  # the geometric law's moments, and another law
        (CompoundPoisson(1, geometric(150).values, geometric(150).probabilities), None),
        (CompoundPoisson(5, [[1], [10**6]], [1 - 1e-9, 1e-9]), None),
    ],
)
def test_demand_goes_by_its_law(demand, optimum):
    typed = System([[1]], [2], [1], [7], demand, ["bolt"], ["shelf"], lost_sale_costs=4)
    known = stored_reference_cost(typed, "periodic")
    assert (known and known.value) == optimum


def test_a_figure_holds_on_its_own_clock():
    assert stored_reference_cost(load("small-n"), "continuous") is None
    assert stored_reference_cost(load("shang-song-9"), "continuous").value == 20.008
    for as_printed, _, optimum, _ in PUBLISHED:
        assert stored_reference_cost(as_printed, "continuous").value == optimum

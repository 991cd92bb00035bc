"""A bound that is not a bound is the worst bug here."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog

from ato_gym import baselines, benchmark, bounds, evaluate
from ato_gym.bounds.multi_stage.sddp import Sddp
from ato_gym.bounds.program import Program
from ato_gym.bounds.splitting import by_rows
from ato_gym.bounds.splitting.shares import best_shares
from tests import twins
from tests.strategies import systems


@settings(max_examples=15)
@given(systems(most=3, longest=3, volume=1.2))
def test_no_bound_exceeds_a_policy_or_the_exact_multistage_program(system):
    exact = bounds.multistage(system)
    others = [bounds.c_star(system), bounds.split(system), by_rows(system)]
    if not exact.error:
        assert all(own.value - own.error <= exact.value * (1 + 1e-6) + 1e-9 for own in others)
    for name in ("sp", "iss+priority"):
        score = evaluate(system, baselines.make(name, system), copies=256, periods=200)
        assert all(
            own.value - own.error <= score.cost + 2 * score.error + 1e-9 for own in (exact, *others)
        )


@given(systems(most=5, laws=["discrete"]))
def test_c_star_equals_the_program_written_out_with_free_levels(system):
    system = system.replace(lead_times=np.ones(len(system.bom)))
    bom, demand, chances = system.bom, system.demand.values, system.demand.probabilities
    n, m, k = *bom.shape, len(chances)
    objective = np.concatenate([system.holding_costs, np.kron(chances, twins.unit_costs(system))])
    cover = np.hstack([np.tile(np.eye(n), (k, 1)), np.kron(np.eye(k), bom)])
    limits = [(None, None)] * n + [(0, None)] * (m * k)
    found = linprog(objective, A_ub=-cover, b_ub=-(demand @ bom.T).ravel(), bounds=limits)
    expected = found.fun - system.holding_costs @ bom @ (chances @ demand)
    assert bounds.c_star(system).value == pytest.approx(expected, rel=1e-6, abs=1e-7)


@given(systems(most=6))
def test_the_shares_never_exceed_the_backlog_costs(system):
    own = best_shares(system)
    assert (own.beta >= 0).all() and (
        own.beta @ own.rows <= system.backlog_costs * (1 + 1e-12)
    ).all()


def test_a_seed_gives_one_answer_whatever_the_threads(monkeypatch):
    program, values = (
        Program.of(benchmark.random_system(1, components=6, products=4), np.arange(6)),
        [],
    )
    for threads in ("1", "3"):
        monkeypatch.setenv("ATO_GYM_THREADS", threads)
        values.append(Sddp(program, 40, np.random.default_rng(0)).value)
    assert values[0] == values[1]


def test_a_large_system_is_refused_by_multistage_but_still_gets_a_bound():
    system = benchmark.random_system(2, components=20, products=8)
    with pytest.raises(ValueError, match="use bounds.tightest"):
        bounds.multistage(system)
    score = evaluate(system, baselines.make("iss", system), copies=64, periods=300)
    assert bounds.c_star(system).value < bounds.tightest(system, iterations=10).value < score.cost

"""Every sampled method against exact values. A bound may err low, and never high."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from ato_gym import Poisson, System, bounds, load
from ato_gym.bounds.multi_stage import induction
from ato_gym.bounds.multi_stage.sddp import Sddp
from ato_gym.bounds.program import Program
from ato_gym.bounds.splitting import by_rows
from ato_gym.bounds.two_stage.approximation import approximate
from ato_gym.intervals import half_width
from tests.reference import BUILT_IN, agree

NAMES = ["w", "w-short", "m", "assembly"]


def whole(name, windows=None):
    system = load(name)
    return Program.of(system, np.arange(len(system.bom)), windows)


@pytest.mark.parametrize("name", NAMES)
def test_sampled_c_star(name):
    leads, exact = load(name).lead_times, BUILT_IN[name]["c_star"]
    program = whole(name, np.full(len(leads), leads.min()))
    value, error, _ = approximate(program, np.random.default_rng(0))
    assert value - error <= exact and agree(value, error, exact) and error < 0.01 * value


@pytest.mark.parametrize("name", NAMES)
def test_sampled_levels_over_each_components_own_window(name):
    program, expected = whole(name), BUILT_IN[name]
    value, error, levels = approximate(program, np.random.default_rng(0))
    assert agree(value, error, expected["best_perfect"]) and error < 0.01 * value
    assert levels[program.kit] == pytest.approx(expected["best"], abs=0.6)


@pytest.mark.parametrize("name", NAMES)
def test_sddp_is_not_high_on_average(name):
    solved = [Sddp(whole(name), 100, np.random.default_rng(seed)) for seed in range(8)]
    excess = np.array([one.value for one in solved]) / BUILT_IN[name]["multistage"] - 1
    assert -0.01 < excess.mean() <= half_width(excess) < 0.003
    assert all(one.error < 0.02 * one.value for one in solved)
    assert sum(one.value - one.error > BUILT_IN[name]["multistage"] for one in solved) <= 1


@pytest.mark.parametrize("sampled", [False, True])
def test_groups_of_the_split_bound_reach_the_optimum_of_separate_families(sampled, monkeypatch):
    w, n = load("w"), load("n")
    both = System(
        block_diag(w.bom, n.bom),
        *(
            np.concatenate([getattr(w, name), getattr(n, name)])
            for name in ("lead_times", "holding_costs", "backlog_costs")
        ),
        Poisson([*w.demand.mean, *n.demand.mean]),
    )
    exact = BUILT_IN["w"]["multistage"] + BUILT_IN["n"]["multistage"]
    if sampled:
        monkeypatch.setattr(induction, "MAX_ROWS", 0)
    bound = bounds.split(both, iterations=150, seed=int(sampled))
    assert by_rows(both).value < 0.95 * exact and (bound.error > 0) == sampled
    assert 0.99 * exact < bound.value <= exact * (1 + 1e-6) + bound.error

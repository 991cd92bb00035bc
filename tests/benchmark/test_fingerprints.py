"""Policies that differ have different fingerprints, and one policy always has the same."""

import json
import os
import subprocess
import sys
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from ato_gym import agents, baselines, benchmark, load, rollout
from ato_gym.benchmark.fingerprints import fingerprint
from ato_gym.simulation.order_up_to import OrderUpToRule

W = load("w")


class Reorder:
    """An (s, S) rule as a user writes it, with memory."""

    def __init__(self, s):
        self._s, self.levels, self.calls = s, np.array([45, 8, 8]), 0

    def __call__(self, state):
        self.calls += 1
        return (self.levels - state.position) * (state.position <= self._s)


@dataclass(slots=True)
class Factory:
    s: int

    def __call__(self, system):
        return baselines.make(Reorder(self.s), system)


def scheduled(field, k):
    targets = OrderUpToRule.base_stocks(np.array([[45, 8, 8], [47, 6, 6]])).replace(
        caps=np.full(3, 20)
    )
    changed = targets.replace(**{field: getattr(targets, field) + k})
    return baselines.make(changed, W)


def agent_with(field, k):
    agent = agents.pretrained("w-order-costs")
    coordination = agent.arrays.coordination
    changed = coordination._replace(**{field: getattr(coordination, field) + k})
    return agents.Agent(agent.system, agent.recipe, agent.arrays._replace(coordination=changed))


def holding_back(k):
    policy = baselines.make("coordinated", W, effort=0.05)
    policy.ordering = copy(policy.ordering)
    policy.ordering._triggers = policy.ordering._triggers + k
    return policy


def with_a_constant(k):
    return type("Own", (), {"s": k, "__call__": lambda self, system: self.s})()


# Each gives two policies, for k = 0 and 1, which differ in one thing.
FAMILIES = {
    "reorder points": partial(scheduled, "lot_sizes"),
    "caps": partial(scheduled, "caps"),
    "seasonal levels": partial(scheduled, "offsets"),
    "hold-backs": holding_back,
    "allocation": lambda k: baselines.make("ibs", W, ["lp", "priority"][k]),
    "an agent's lot sizes": partial(agent_with, "lot_sizes"),
    "an agent's caps": partial(agent_with, "caps"),
    "a user's rule": lambda k: baselines.make(Reorder(k), W),
    "slots": Factory,
    "bound method": lambda k: Factory(k).__call__,
    "class constant": with_a_constant,
    "closure": lambda k: lambda system: k,
    "keyword-only default": lambda k: lambda system, *, s=k: s,
    "type": lambda k: lambda system, dtype=(np.float32, np.int64)[k]: dtype,
    "dtype": lambda k: partial(np.zeros, dtype=np.dtype("fd"[k])),
    "ufunc": lambda k: partial(map, (np.minimum, np.maximum)[k]),
    "set": lambda k: partial(max, {"a", "b", "c", "de"[k]}),
    "nesting": lambda k: partial(max, [[[1], [2, 3]], [[1, 2], [3]]][k]),
    "shape": lambda k: partial(max, np.zeros([(2, 3), (3, 2)][k])),
    "objects in an array": lambda k: partial(max, np.array([[k], None], object)),
    "path": lambda k: partial(open, Path(str(k))),
    "system": lambda k: partial(max, W.replace(pack_sizes=2 + k)),
}


def all_fingerprints():
    return {name: [fingerprint(make(k), []) for k in (0, 1)] for name, make in FAMILIES.items()}


def test_policies_that_differ_in_one_thing_are_told_apart_alike_in_every_process():
    here = all_fingerprints()
    assert [name for name, (first, second) in here.items() if first == second] == []
    code = "from tests.benchmark.test_fingerprints import *; print(json.dumps(all_fingerprints()))"
    there = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONHASHSEED": "1"},
    )
    assert json.loads(there) == here


@pytest.mark.parametrize(
    "make",
    [
        lambda: baselines.make("sp", W, "lookahead"),
        lambda: baselines.make("random", W, "fifo"),
        lambda: baselines.make(Reorder(3), W),
        lambda: baselines.as_agent(baselines.make("iss", W), W),
        lambda: agents.pretrained("w"),
    ],
)
def test_playing_leaves_a_fingerprint_as_it_was(make):
    policy = make()
    before = fingerprint(policy, [])
    rollout(W, policy, periods=20, copies=3)
    assert fingerprint(policy, []) == before


def test_models_are_told_apart_by_their_weights():
    sb3 = pytest.importorskip("stable_baselines3")
    models = [sb3.PPO("MlpPolicy", agents.vec_env("w", 2), seed=seed) for seed in (0, 0, 1)]
    first, again, other = (fingerprint(model, []) for model in models)
    assert first == again != other


def test_a_folder_with_earlier_fingerprints_resumes_but_not_for_another_policy(tmp_path):
    def run(policy):
        policies = {"ibs": "ibs", "mine": policy}
        return benchmark.run("w", policies, out=tmp_path, precision=0.02, workers=1)

    before = run(agents.pretrained("w"))
    with pytest.raises(ValueError, match="other settings: of the policies, .* have changed"):
        run(agents.pretrained("w-short"))
    settings = json.loads((tmp_path / "settings.json").read_text())
    settings["policies"]["mine"] = ["Agent 0123456789ab"]  # the form of the first release
    (tmp_path / "settings.json").write_text(json.dumps(settings))
    assert run(agents.pretrained("w")) == before
    with pytest.raises(ValueError, match="other settings: of the policies, .* have changed"):
        run(Factory(3))

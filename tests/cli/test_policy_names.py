"""Every policy's name, through every command that takes one: it works, or is told why not."""

import json
from itertools import cycle
from pathlib import Path

import pytest

from ato_gym.baselines.allocation import ALLOCATIONS
from ato_gym.baselines.names import GENERAL, GIVEN_LEVELS, POLICIES, Kind
from tests.histories import SHOP, day, shop

NAMES = list(POLICIES)
RULES = [name for name in NAMES if POLICIES[name].kind not in (Kind.POLICY, Kind.AGENT)]
FOR_PLANNERS = [name for name in NAMES if POLICIES[name].kind in (Kind.LEVELS, Kind.HISTORY)]
# Each rule with an allocation, and each allocation with a rule.
NAMES += [f"{rule}+{allocation}" for rule, allocation in zip(RULES, cycle(ALLOCATIONS))]
# What is true of the shop: it has no lots and no lost sales, and is not built in.
NOT_FOR_THE_SHOP = {
    "s-S": "order costs or minimum orders, and there are none",
    "capped": "all customers wait here",
    "pretrained": "for the built-in systems only",
}


def plan(command, name):
    levels = ["--levels", "."] * name.startswith(GIVEN_LEVELS)
    status, out, err = command(
        "plan", ".", "--state", ".", "--today", day(20), "--policy", name, *levels
    )
    return err if status else f"by {name}" not in out


def backtest(command, name):
    status, out, err = command("backtest", ".", "--levels", ".", "--json", "--policies", name)
    return err if status else not json.loads(out)["policies"][name]["cost"] >= 0


def benchmark(command, name):
    words = "--precision", 0.2, "--workers", 1, "--out", f"scores-{NAMES.index(name)}"
    status, _, err = command("benchmark", "--systems", ".", "--policies", name, *words)
    if status:
        return err
    (row,) = json.loads(Path(words[-1], "results.json").read_text())["rows"]
    assert row["status"] != "failed", row["message"]
    return row["status"] != "unstable" and row.get("message")  # as `random` is


def train(command, name):
    """It stops once the teacher has been watched, since learning is the same for every name."""
    status, _, err = command("train", "--system", ".", "--steps", 1, "--imitate", name)
    assert status == 1
    return "watched" not in err and err


@pytest.mark.parametrize(
    ("run", "not_for_the_command"),
    [
        (plan, {}),
        (backtest, {}),
        (benchmark, dict.fromkeys(FOR_PLANNERS, "use ato-gym backtest")),
        (train, dict.fromkeys([*FOR_PLANNERS, GENERAL, "pretrained"], "name a baseline")),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_every_name_works_or_is_refused_for_a_true_reason(
    command, monkeypatch, run, not_for_the_command
):
    if run is train:
        pytest.importorskip("torch")

        def stop(weights):
            raise ValueError("watched")

        monkeypatch.setattr("ato_gym.agents.training.imitation.Network", stop)
    # Drawing a benchmark's figures for every name would take most of this test's time.
    monkeypatch.setattr("ato_gym.reports.pictures.of_results.pictures_of", lambda results: {})
    shop(".", [1, 0, 2, 1] * 5, components=SHOP["components"].replace("10", "1"))
    reasons = NOT_FOR_THE_SHOP | not_for_the_command
    for name in NAMES:
        reason, refusal = reasons.get(name.partition("+")[0]), run(command, name)
        assert reason in (refusal or "") if reason else not refusal, (name, refusal)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("rollling", "rolling"), ("roslin", "rosling"), ("forcast+lp", "forecast"), ("ibz", "ibs")],
)
def test_a_misspelling_is_given_the_nearest_of_all_names(command, typed, meant):
    shop(".", [1] * 20)
    assert f"did you mean {meant!r}?" in plan(command, typed)

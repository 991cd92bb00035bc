"""Imports run one way, and the public names stay."""

import ast
import inspect
import json
from pathlib import Path

import pytest

import ato_gym

ROOT = Path(__file__).parents[1]
LAYERS = [
    "derived validation compiling progress intervals scenarios usage baskets simplex",
    "system demand",
    "backlog_lp files",
    "simulation bounds",
    "envs",
    "evaluation",
    "baselines",
    "agents",
    "benchmark",
    "cli",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}


def imported(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                parts = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if parts[0] == "ato_gym" and parts[1:] and parts[1] in RANK:
                    yield parts[1]


@pytest.mark.parametrize("name", RANK)
def test_a_layer_imports_no_higher_one(name):
    home = ROOT / "ato_gym" / name
    files = list(home.resolve().rglob("*.py")) if home.is_dir() else [home.with_suffix(".py")]
    assert [
        (file.name, own) for file in files for own in imported(file) if RANK[own] > RANK[name]
    ] == []


def test_every_module_has_a_layer():
    assert {path.stem for path in (ROOT / "ato_gym").glob("[a-z]*")} - {"py"} == set(RANK)


def public_names():
    return {
        f"{module.__name__}.{name}": list(inspect.signature(getattr(module, name)).parameters)
        for module in (
            ato_gym,
            ato_gym.bounds,
            ato_gym.baselines,
            ato_gym.agents,
            ato_gym.benchmark,
        )
        for name in module.__all__
    }


def test_released_names_keep_their_arguments():
    now = public_names()
    for name, arguments in json.loads(
        (ROOT / "tests/samples/public-names.json").read_text()
    ).items():
        assert now[name][: len(arguments)] == arguments

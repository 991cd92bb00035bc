"""Imports run one way, and the public names stay."""

import ast
import inspect
import json
import tomllib
from pathlib import Path

import pytest

import ato_gym

ROOT = Path(__file__).parents[1]
LAYERS = [
    "validation intervals scenarios",
    "runtime",
    "demand baskets features",
    "system",
    "lp files",
    "simulation bounds",
    "envs",
    "evaluation",
    "baselines",
    "parts",
    "agents",
    "benchmark",
    "planning",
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
    upwards = [
        (file.name, own) for file in files for own in imported(file) if RANK[own] > RANK[name]
    ]
    # `load` has to simulate for a file with service targets.
    assert upwards == [("loading.py", "planning")] * (name == "files")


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
            ato_gym.planning,
        )
        for name in module.__all__
    }


def test_released_names_keep_their_arguments():
    now = public_names()
    for name, arguments in json.loads(
        (ROOT / "tests/samples/public-names.json").read_text()
    ).items():
        assert now[name][: len(arguments)] == arguments


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    packages = {module.removesuffix("__init__.py") for module in modules() if "__init__" in module}
    assert {f"ato_gym/{path}".strip("/").replace("/", ".") for path in packages} == set(listed)


def test_the_architecture_page_shows_every_module_and_no_other():
    shown, folder = set(), ""
    tree = (ROOT / "docs/architecture.md").read_text().split("```text\n")[1].split("```")[0]
    for line in tree.splitlines():
        name = line.split()[0]
        if name.endswith("/"):
            folder = name
        else:
            shown.add(folder + name if line.startswith(" ") else name)
    assert shown == {module for module in modules() if "__" not in module}


def modules():
    """Each source file's path within the installed package."""
    homes = {"": ROOT / "ato_gym", "agents/": ROOT / "agents", "baselines/": ROOT / "baselines"}
    return {
        prefix + file.relative_to(home).as_posix()
        for prefix, home in homes.items()
        for file in home.rglob("*.py")
    }

"""Imports run one way, and the public names stay."""

import ast
import inspect
import json
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import ato_gym

ROOT = Path(__file__).parents[1]
HOMES = {"ato_gym": "ato_gym", "ato_gym.agents": "agents", "ato_gym.baselines": "baselines"}
# Each source file, by the name of its module. That of a package's own file ends in `.__init__`.
FILES = {
    ".".join((package, *file.relative_to(ROOT / home).with_suffix("").parts)): file
    for package, home in HOMES.items()
    for file in (ROOT / home).rglob("*.py")
}


def imported_by(module):
    """Wherever the import stands: also inside a function, or under `TYPE_CHECKING`."""
    for node in ast.walk(ast.parse(FILES[module].read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{module} has a relative import"
            for alias in node.names:
                name = f"{getattr(node, 'module', '')}.{alias.name}".strip(".")
                parent = name.rpartition(".")[0]
                candidates = (name, f"{name}.__init__", parent, f"{parent}.__init__")
                yield from [each for each in candidates if each in FILES][:1]


IMPORTS = {module: set(imported_by(module)) for module in FILES}


def layers():
    """The rank of each name in the picture of the architecture, from 0 at the bottom."""
    picture = (
        (ROOT / "docs/explanation/architecture.md")
        .read_text()
        .split("```text\n")[1]
        .split("```")[0]
    )
    rows = [line.split("│")[1] for line in picture.splitlines() if "│" in line]
    return {
        "ato_gym." + name.removesuffix(".py").strip("/").replace("/", "."): rank
        for rank, row in enumerate(reversed(rows))
        for name in row.split()
    }


def entry_of(module, names):
    """The module itself if the picture names it, and else its folder."""
    return module if module in names else ".".join(module.split(".")[:2])


def test_the_picture_shows_every_layer_and_no_other():
    ranks = layers()
    assert {entry_of(module, ranks) for module in FILES} == set(ranks)


def test_no_module_imports_from_a_higher_layer():
    ranks = layers()
    rank = {module: ranks[entry_of(module, ranks)] for module in FILES}
    assert not [(a, b) for a in FILES for b in IMPORTS[a] if rank[b] > rank[a]]


def test_imports_form_no_cycle_even_within_a_folder():
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(FILES)


def test_a_built_in_system_loads_without_spreadsheet_code():
    code = "import sys, ato_gym; ato_gym.load('w'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    unwanted = r"openpyxl|ato_gym\.(importers|files\.spreadsheets|planning|baselines\.service)"
    assert "ato_gym.files.documents" in loaded
    assert not [name for name in loaded if re.match(unwanted, name)]


@pytest.mark.parametrize("package", sorted(name for name in FILES if name.endswith(".__init__")))
def test_a_folder_with_a_table_of_contents_lists_what_is_in_it(package):
    file = FILES[package]
    rows = ast.get_docstring(ast.parse(file.read_text())).partition("| module |")[2]
    listed = {
        name for row in rows.split("\n|") for name in re.findall(r"`(\w+)`", row.split("|")[0])
    }
    present = {path.stem for path in file.parent.glob("[a-z]*.py")}
    present |= {path.parent.name for path in file.parent.glob("*/__init__.py")}
    assert not rows or listed == present


PUBLIC_MODULES = (
    *(ato_gym, ato_gym.bounds, ato_gym.baselines, ato_gym.agents),
    *(ato_gym.benchmark, ato_gym.planning, ato_gym.plots),
)


def public_names():
    return {
        f"{module.__name__}.{name}": list(inspect.signature(getattr(module, name)).parameters)
        for module in PUBLIC_MODULES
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
    assert {f"{name}.__init__" for name in listed} == {m for m in FILES if m.endswith("__init__")}

"""The manual's Python and its commands run, page by page, and its reference is complete.

`make docs` checks the links. Commands other than `ato-gym` install things or start servers, and
are not run here.
"""

import os
import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.test_layout import PUBLIC_MODULES

ROOT = Path(__file__).parents[1]
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# What would take minutes is cut short by these replacements: smaller systems, shorter runs and no
# workers. Nothing else differs from the page. `benchmarks.pictures` runs the longest in full.
SHORTER = {
    "README.md": {"ato-gym benchmark ": "ato-gym benchmark --systems newsvendor --workers 1 "},
    "docs/tutorials/researcher.md": {
        "[0, 1, 2]": "[0, 1]",
        "5, 100_000": "1, 4096",
        'out="paper"': 'out="paper", workers=1, precision=0.03',
        "seed=1, precision=0.01": "seed=1, copies=32, periods=40",
        '"assembly-season-lost"': '"assembly-lost"',
    },
    "docs/how-to/train.md": {
        "n-order-costs": "newsvendor",
        "train --system": "train --steps 20000 --system",
        "40000000": "40000",
        '"size-6"': '"n"',
    },
    "docs/how-to/benchmark.md": {"--systems suite": "--workers 1 --systems newsvendor"},
    "docs/how-to/sweeps.md": {
        "2_000_000": "20_000",
        "(2, 4, 8, 16)": "(2, 3, 4, 5)",
        "precision=0.01)": "precision=0.02, workers=1)",
        "base.replace(order_costs": 'ato_gym.load("newsvendor").replace(order_costs',
    },
    "docs/how-to/choose-environment.md": {
        "w-order-costs": "zheng-federgruen-10",
        "zeros(3)": "zeros(1)",
    },
    "docs/how-to/clusters.md": {"--systems suite": "--systems newsvendor"},
    # A reader's own models are not at hand, so a classical policy stands in for each.
    "docs/results.md": {"--systems exact": "--systems zipkin-4-2 --workers 1"}
    | {f"{seed}/{{system}}.zip": "iss" for seed in range(3)},
}
SCHEDULER = "tcp://HOST:8786"


def blocks_of(page):
    text = PAGES[page]
    for long, short in SHORTER.get(page, {}).items():
        assert long in text
        text = text.replace(long, short)
    return BLOCK.findall(text)


def needs_rllib(code):
    return "ray.rllib" in code


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """As for a reader, what one page has computed is there for the next."""
    base = tmp_path_factory.getbasetemp()
    # Under xdist each worker has a folder inside that of the run.
    return (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "store-of-the-manual"


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if BLOCK.search(text)])
def test_a_page_runs(page, command, monkeypatch, store):
    monkeypatch.setenv("ATO_GYM_CACHE", str(store))
    names = {}
    for language, code in blocks_of(page):
        if language == "sh":
            run_commands(code, command)
        elif not needs_rllib(code):
            exec(compile(code, page, "exec"), names)


def run_commands(script, command):
    with ExitStack() as stack:
        if SCHEDULER in script:
            from distributed import LocalCluster

            options = {"dashboard_address": None, "processes": False}
            cluster = stack.enter_context(
                LocalCluster(n_workers=1, threads_per_worker=1, **options)
            )
            script = script.replace(SCHEDULER, cluster.scheduler_address)
        for line in script.replace("\\\n", "").splitlines():
            if line.startswith("ato-gym "):
                status, _, errors = command(*shlex.split(line, comments=True)[1:])
                assert status == 0, errors


def test_the_code_for_rllib_trains_and_is_scored(capsys):
    pytest.importorskip("ray", reason="make test-rllib runs this")
    (code,) = [code for _, code in blocks_of("docs/how-to/own-trainer.md") if needs_rllib(code)]
    exec(code, {})
    printed = capsys.readouterr().out
    assert "gap to tightest" in printed and "warning" not in printed


def test_every_public_name_has_an_entry_and_is_listed():
    entries = {name for text in PAGES.values() for name in re.findall(r"^::: (\S+)", text, re.M)}
    rows = re.findall(r"\| `(ato_gym\S*)` \| (.*) \|", PAGES["docs/reference/public-names.md"])
    listed = {f"{module}.{name}" for module, names in rows for name in re.findall(r"\w+", names)}
    public = {f"{module.__name__}.{name}" for module in PUBLIC_MODULES for name in module.__all__}
    assert listed == public and public <= entries

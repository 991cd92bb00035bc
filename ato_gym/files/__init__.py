"""Users' systems and order histories, in and out."""

import csv
import os
import tomllib
from functools import cache
from pathlib import Path

from ato_gym import scenarios
from ato_gym.demand import GeometricPoisson
from ato_gym.files.documents import from_document
from ato_gym.files.problems import Problems
from ato_gym.files.structure import Component, Line, Product, build
from ato_gym.system import System

SystemLike = System | str | os.PathLike[str]


def load(source: str | os.PathLike[str]) -> System:
    if source in scenarios.NAMES:
        return _built_in(source)
    parts, goods, lines = (
        list(csv.reader((Path(source) / f"{name}.csv").read_text().splitlines()))[1:]
        for name in ("components", "products", "bom")
    )
    return build(
        [Component("", a, float(b), float(c)) for a, b, c in parts],
        [Product("", row[0], float(row[1])) for row in goods],
        [Line("", a, b, float(c)) for a, b, c in lines],
        GeometricPoisson([float(row[2]) for row in goods], [float(row[3]) for row in goods]),
        Problems(),
    )


@cache
def _built_in(name: str) -> System:
    return from_document(tomllib.loads((scenarios.FOLDER / f"{name}.toml").read_text()), name)


def as_system(system: SystemLike) -> System:
    return system if isinstance(system, System) else load(system)

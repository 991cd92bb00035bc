"""A saved agent: `agent.json`, and plain arrays in the file that it names."""

from __future__ import annotations

import hashlib
import io
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ato_gym.agents import network
from ato_gym.agents.agent import Agent, AgentArrays
from ato_gym.agents.coordination import Coordination
from ato_gym.agents.nested_lots import NestedLots
from ato_gym.agents.rationing import Rationing
from ato_gym.agents.recipe import ROLLOUTS, Recipe, has_rationing
from ato_gym.agents.whole_state import network as whole_network
from ato_gym.agents.whole_state.corrections import Corrections
from ato_gym.agents.whole_state.inputs import Inputs
from ato_gym.baselines.rule import Baseline
from ato_gym.envs.parts.partners import LOWEST_SIGNAL
from ato_gym.envs.parts.projections import ProjectedShortages
from ato_gym.files.atomic import check_free, write_bytes, write_text
from ato_gym.files.documents import from_document, to_document
from ato_gym.files.versions import check_version
from ato_gym.loading import SystemLike, as_system
from ato_gym.model.demand import Regimes
from ato_gym.simulation import State
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array

# Version 2 added features and a season's offsets; version 3 kits, lot sizes, caps and projections.
# Version 4 added least lots and reserves. Version 5 added `whole_state` and nested lots.
# Version 6 added regimes, with their inputs and lot offsets.
# An agent is written in the lowest of the versions from 3 on that holds it.
VERSION, _VERSION_WITH_NETWORKS, _VERSION_WITH_RULES, _VERSION_WITHOUT_RULES = 6, 5, 4, 3
_FORMAT = "ato-gym agent"
# The arrays are stored as "group.name", in these groups.
_COORDINATION, _PROJECTIONS, _RATIONING = "outlook", "watches", "holdback"
_SEASON, _RULES, _WEIGHTS = "season", "rules", "weights"
_INPUTS, _CORRECTIONS, _NESTED_LOTS = "inputs", "corrections", "nested_lots"
# The stored names of the fields of `Coordination`, in order. Its projections have their own group.
_STORED_FIELDS = ("levels", "spread", "gaps", "caps", "kit", "scale")
# Hexadecimal digits of the checksum in the arrays' file name.
_DIGITS = 16
_KEEPING_A_BASELINE = (
    "a baseline's tuning is kept between runs, so call baselines.make again; to keep or share its "
    "base stocks, write down its .levels"
)
_KEEPING_A_MODEL = (
    "agents.train and agents.pretrained give one, and a model of your own is saved by its library"
)


def save(agent: Agent, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write an agent into `folder`. Any other policy is refused, with a word on how to keep it."""
    if not isinstance(agent, Agent):
        remedy = _KEEPING_A_BASELINE if isinstance(agent, Baseline) else _KEEPING_A_MODEL
        raise ValueError(f"agent is a {type(agent).__name__}, and save takes an Agent; {remedy}")
    path = Path(folder)
    check_free(path, overwrite)
    coordination, rationing, weights, offsets, least_lots, reserves, *_ = agent.arrays
    heads = {_COORDINATION: dict(zip(_STORED_FIELDS, coordination[:-1], strict=True))}
    heads[_PROJECTIONS] = coordination.projections._asdict()
    if rationing is not None:
        heads[_RATIONING] = rationing._asdict()
    if offsets is not None:
        heads[_SEASON] = {"offsets": offsets}
    optional = {
        "least_lots": least_lots,
        "reserves": reserves,
        "lot_offsets": agent.arrays.lot_offsets,
    }
    if rules := {name: values for name, values in optional.items() if values is not None}:
        heads[_RULES] = rules
    version = _VERSION_WITH_RULES if rules else _VERSION_WITHOUT_RULES
    for group in (_INPUTS, _CORRECTIONS, _NESTED_LOTS):
        if (record := getattr(agent.arrays, group)) is not None:
            heads[group], version = record._asdict(), _VERSION_WITH_NETWORKS
    if isinstance(agent.system.demand, Regimes):
        version = VERSION
    elif _INPUTS in heads:
        del heads[_INPUTS]["regimes"]
    arrays: dict[str, Any] = {
        f"{group}.{name}": values
        for group, members in (heads | {_WEIGHTS: dict(weights)}).items()
        for name, values in members.items()
    }
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    # The arrays get a new name and go first, so that the folder is whole at every moment.
    name = _name_of(buffer.getvalue())
    write_bytes(path / name, buffer.getvalue())
    document = {
        "format": _FORMAT,
        "version": version,
        "arrays": name,
        "encoding": list(heads),
        "recipe": asdict(agent.recipe),
        "system": to_document(agent.system),
    }
    write_text(path / "agent.json", json.dumps(document, indent=1) + "\n")
    for old in path.glob(f"arrays-{'?' * _DIGITS}.npz"):
        if old.name != name:
            old.unlink()


def load(folder: str | os.PathLike[str], system: SystemLike | None = None) -> Agent:
    """The agent saved in `folder`. With `system`, check at once that it fits."""
    path = Path(folder) / "agent.json"
    if not path.is_file():
        problem = "is a file" if Path(folder).is_file() else "holds no agent.json"
        raise ValueError(f"{folder} {problem}; give the folder that training wrote")
    try:
        document = json.loads(path.read_bytes())
        if document["format"] != _FORMAT:
            raise ValueError(f"format is {document['format']!r:.40}, and not {_FORMAT!r}")
        version = document["version"]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise _damaged(path, error) from None
    check_version(str(path), version, VERSION)
    try:
        agent = _build(path, document)
    except Exception as error:
        raise _damaged(path, error) from None
    if system is not None:
        agent.check_fits(as_system(system))
    return agent


def _build(path: Path, document: dict[str, Any]) -> Agent:
    data = path.with_name(document["arrays"]).read_bytes()
    if _name_of(data) != document["arrays"]:
        raise ValueError(f"{document['arrays']} does not match the checksum in its name")
    groups: dict[str, dict[str, Any]] = {}
    for key, values in np.load(io.BytesIO(data), allow_pickle=False).items():
        if not np.isfinite(values).all():
            raise ValueError(f"{key} is not finite")
        group, name = key.split(".")
        groups.setdefault(group, {})[name] = values
    system, recipe = from_document(document["system"], "system"), Recipe(**document["recipe"])
    rationing = Rationing(**groups[_RATIONING]) if has_rationing(recipe) else None
    offsets = groups[_SEASON]["offsets"] if _SEASON in groups else None
    if document["version"] < 3:
        coordination = _migrated(**groups[_COORDINATION])
    else:
        fields = [groups[_COORDINATION][name] for name in _STORED_FIELDS]
        coordination = Coordination._make([*fields, ProjectedShortages(**groups[_PROJECTIONS])])
    arrays = AgentArrays(
        coordination, rationing, groups[_WEIGHTS], offsets, **groups.get(_RULES, {})
    )
    if _NESTED_LOTS in groups:
        arrays = arrays._replace(nested_lots=NestedLots(**groups[_NESTED_LOTS]))
    rng = np.random.default_rng(0)
    items, signals = arrays.shape
    expected = network.initial_weights(items, signals, recipe.width or 1, rng)
    if _INPUTS in groups or recipe.algo == ROLLOUTS:
        inputs, corrections = Inputs(**groups[_INPUTS]), Corrections(**groups[_CORRECTIONS])
        arrays = arrays._replace(inputs=inputs, corrections=corrections)
        expected |= whole_network.initial_weights(inputs.seen, recipe.width or 1, rng)
    if "added" not in arrays.weights:
        del expected["added"]
    for name, values in expected.items():
        if arrays.weights[name].shape != values.shape:
            raise ValueError(f"the weights {name!r} do not have the shape {values.shape}")
    agent = Agent(system, recipe, arrays)
    agent(State(system))  # arrays that do not fit each other fail here, and not in use
    return agent


def _migrated(
    levels: Array, spread: Array, leads: Array, partners: Array, slope: Array, intercept: Array
) -> Coordination:
    """Before version 3, each component was a kit, and projected its partners a lead time ahead."""
    (n, places), plain = partners.shape, OrderUpToRule.base_stocks(levels)
    horizons, lowest = leads[:, None].repeat(places, axis=1), np.full(places, LOWEST_SIGNAL)
    projections = ProjectedShortages(partners, horizons, slope, intercept[None], lowest)
    return Coordination(
        levels, spread, plain.lot_sizes, plain.caps, np.arange(n), np.ones(n, np.int64), projections
    )


def _name_of(data: bytes) -> str:
    return f"arrays-{hashlib.sha256(data).hexdigest()[:_DIGITS]}.npz"


def _damaged(path: Path, error: Exception) -> ValueError:
    cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:300]
    return ValueError(f"{path}: the agent is damaged ({cause}); restore the folder or train again")

"""The graph network of `general`. It runs on numpy and torch alike.

Nodes and edges each hold a vector. In a round, a node hears from its neighbours with shorter, equal
and longer lead times, and from its edges by their mean and their maximum; an edge hears from its
two ends. The last vectors give, with the names of `Graph` and outputs o,

    safety_j  = start_j + o₁·spread_j + o₂·reach_j
    slope_jk  = 1.25·stranded_jk·logistic(o₃ + log(share_jk / 10))
    knee_jk   = −(1 + o₄)·follows_jk·safety_j + o₅·noise_jk + o₆·lateness_jk.

With outputs of 0, that is a gentle hold-back which sets in where Rosling's policy does.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ato_gym.baselines.tuning.general.graph import Graph
from ato_gym.simulation.coordination import CoordinationParameters
from ato_gym.validation import Array

_WIDTH, _ROUNDS = 48, 2
# A slope can reach this many times the stranded units, and starts near the second times its share.
_STEEPEST, _FIRST_SLOPE = 1.25, 0.1
# Levels are well set already, so their outputs are scaled down. Slopes have a long way to go.
_LEVEL_SCALE, _KNEE_SCALE, _SLOPE_SCALE = 0.2, 0.5, 2.0
# What a node hears: itself, three kinds of neighbour, and its edges' mean and maximum.
_HEARD = 6
# Keeps the logarithm finite for a place without an edge.
_LEAST_SHARE = 1e-6


def initial_weights(graph: Graph, rng: np.random.Generator) -> dict[str, Array]:
    """Each layer is a matrix whose last row is the bias."""

    def layer(inputs: int, outputs: int = _WIDTH, gain: float = 1.0) -> Array:
        matrix = rng.normal(0, gain / np.sqrt(inputs), (inputs, outputs))
        return np.vstack([matrix, np.zeros(outputs)]).astype(np.float32)

    weights = {"nodes": layer(graph.nodes.shape[-1]), "edges": layer(graph.edges.shape[-1])}
    for number in range(_ROUNDS):
        weights |= {f"{name}_{number}": layer(_WIDTH, gain=0.7) for name in ("own", "far", "edge")}
        weights[f"heard_{number}"] = layer(_HEARD * _WIDTH)
        weights[f"node_{number}"] = layer(_WIDTH, gain=0.5)
    weights |= {f"{name}_last": layer(_WIDTH, gain=0.7) for name in ("own", "far", "edge")}
    return weights | {"levels": layer(_WIDTH, 2, gain=0), "hinges": layer(_WIDTH, 4, gain=0)}


def parameters(
    weights: Mapping[str, Any], graph: Graph, library: Any = np
) -> CoordinationParameters:
    """The rule's parameters. With torch as the `library`, the graph's arrays are tensors too."""

    def layer(name: str, values: Any) -> Any:
        return values @ weights[name][:-1] + weights[name][-1]

    def from_both_ends(step: Any, nodes: Any, edges: Any) -> Any:
        ends = layer(f"own_{step}", nodes)[:, None] + layer(f"far_{step}", nodes)[graph.partners]
        return (layer(f"edge_{step}", edges) + ends).clip(0, None) * graph.is_edge[..., None]

    nodes, edges = layer("nodes", graph.nodes), layer("edges", graph.edges)
    degree = graph.is_edge.sum(1).clip(1, None)[:, None]
    for number in range(_ROUNDS):
        messages = from_both_ends(number, nodes, edges)
        heard = [nodes, *(graph.neighbours @ nodes), messages.sum(1) / degree]
        heard = library.concatenate([*heard, library.amax(messages, 1)], -1)
        nodes = nodes + layer(f"node_{number}", layer(f"heard_{number}", heard).clip(0, None))
        edges = edges + messages

    of_node = _LEVEL_SCALE * layer("levels", nodes)
    of_edge = layer("hinges", from_both_ends("last", nodes, edges))
    safety = graph.safety + of_node[:, 0] * graph.spread + of_node[:, 1] * graph.reach
    odds = _SLOPE_SCALE * of_edge[..., 0] + library.log(_FIRST_SLOPE * graph.share + _LEAST_SHARE)
    slopes = _STEEPEST * graph.stranded * (1 + library.tanh(odds / 2)) / 2 * graph.is_edge
    moves = _KNEE_SCALE * of_edge[..., 1:]
    knees = -(1 + moves[..., 0]) * graph.follows * safety[:, None]
    knees = knees + moves[..., 1] * graph.noise + moves[..., 2] * graph.lateness
    return CoordinationParameters(safety, slopes, knees)

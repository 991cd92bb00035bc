"""One network for all items. It runs on numpy and torch alike.

For item j with the inputs x, the two outputs are

    hidden  = relu(second·relu((first + own_first_j)·x + first_bias_j) + second_bias_j)
    outputs = (last + own_last_j)·hidden + last_bias_j.

`first`, `second` and `last` are shared, so what one item learns is a start for the others. Among a
saved agent's weights these names follow `PREFIX`. Copies run along the last axis.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ato_gym.runtime.layers import rectify
from ato_gym.validation import Array

PREFIX = "whole_"
OUTPUTS = 2
_SHARED = ("first", "second", "last")


def initial_weights(seen: Array, width: int, rng: np.random.Generator) -> dict[str, Array]:
    """Weights whose outputs are 0, for items that see the rows `seen` (items, inputs)."""
    items, inputs = seen.shape
    weights = {
        "first": rng.normal(0, 1 / np.sqrt(inputs), (width, inputs)),
        "own_first": np.zeros((items, width, inputs)),
        "first_bias": rng.normal(0, 0.5, (items, width, 1)),
        "second": rng.normal(0, np.sqrt(2 / width), (width, width)),
        "second_bias": np.full((items, width, 1), 0.1),  # so that no unit starts out dead
        "last": np.zeros((OUTPUTS, width)),
        "own_last": np.zeros((items, OUTPUTS, width)),
        "last_bias": np.zeros((items, OUTPUTS, 1)),
    }
    return {PREFIX + name: values.astype(np.float32) for name, values in weights.items()}


def forward(weights: Mapping[str, Any], inputs: Any, items: slice = np.s_[:]) -> Any:
    """The outputs (items, 2, copies) for the `inputs` (items, inputs, copies) of these `items`."""

    def w(name: str) -> Any:
        return weights[PREFIX + name] if name in _SHARED else weights[PREFIX + name][items]

    hidden = _rectified((w("first") + w("own_first")) @ inputs, w("first_bias"))
    hidden = _rectified(w("second") @ hidden, w("second_bias"))
    return (w("last") + w("own_last")) @ hidden + w("last_bias")


def _rectified(values: Any, bias: Any) -> Any:
    """relu(values + bias). For numpy it is done in place, and in one pass over the memory."""
    if isinstance(values, np.ndarray):
        rectify(values, bias)
        return values
    return (values + bias).relu()

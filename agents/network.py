"""One small network, shared by all components (or products). It runs on numpy and torch alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ato_gym.validation import Array


def initial_weights(
    items: int, inputs: int, width: int, rng: np.random.Generator
) -> dict[str, Array]:
    """Weights whose output is close to 0, so that learning starts from the baseline."""
    weights = {
        "first": rng.normal(0, 0.7 / np.sqrt(inputs), (inputs, width)),
        "second": rng.normal(0, 1 / np.sqrt(width), (width, width)),
        "second_bias": np.full(width, 0.1),
        "last": np.zeros(width),
        "gain": np.ones((items, inputs)),
        "identity": rng.normal(0, 0.5, (items, width)),
        "head": np.zeros((items, width)),
        "bias": np.zeros(items),
        "pull": np.full((items, inputs), 0.01),
        "knee": np.zeros((items, inputs)),
    }
    return {name: values.astype(np.float32) for name, values in weights.items()}


def forward(w: Mapping[str, Any], signals: Any, library: Any = np, own: Any = slice(None)) -> Any:
    """Outputs (..., items) for `signals` (..., items, inputs) of the items `own`.

    Beside the layers runs a hinge on the worst signal, which is the shape of Rosling's policy.
    """
    hidden = ((signals * w["gain"][own]) @ w["first"] + w["identity"][own]).clip(0, None)
    hidden = (hidden @ w["second"] + w["second_bias"]).clip(0, None)
    smooth = (hidden * (0.2 * (w["last"] + w["head"][own]))).sum(-1)
    hinge = library.amax(w["pull"][own] * (signals - w["knee"][own]).clip(0, None), -1)
    return smooth + w["bias"][own] - hinge

"""One small network, shared by all components (or products). It runs on numpy and torch alike.

For an item with the signals x, its output is

    hidden = relu(relu((gain ∘ x)·first + identity)·second + second_bias)
    output = v·hidden + bias − max_k pull_k·(x_k − knee_k)⁺ − Σ_k added_k·(x_k − knee_k)⁺

with v = 0.2·(last + head). The layers `first`, `second`, `second_bias` and `last` are shared, and
the rest belong to the item. These names are the keys of saved agents; those before version 3 have
no `added`.

The two hinge terms are the hold-back of `simulation.coordination`, in a wider form. That rule has
one slope ≥ 0 for each partner, in the maximum or in the sum. Here every signal has a slope in both,
and training may give either any sign. With v = 0 and the weights that `starts` gives them, the
output is what that rule adds to a kit's rounded level, in units of σ√L. It differs only where a
signal or the action is clipped, and by single precision. The rule's compiled `held_back` cannot
stand in for these terms, since torch has to differentiate them.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ato_gym.validation import Array

# Scales the output weights down, so that the layers learn more slowly than the hinge and the bias.
_OUTPUT_SCALE = 0.2


def initial_weights(
    items: int, inputs: int, width: int, rng: np.random.Generator
) -> dict[str, Array]:
    """Weights whose output is close to 0, so that learning starts from the baseline."""
    weights = {
        "first": rng.normal(0, 0.7 / np.sqrt(inputs), (inputs, width)),
        "second": rng.normal(0, 1 / np.sqrt(width), (width, width)),
        "second_bias": np.full(width, 0.1),  # so that no unit starts out dead
        "last": np.zeros(width),
        "gain": np.ones((items, inputs)),
        "identity": rng.normal(0, 0.5, (items, width)),
        "head": np.zeros((items, width)),
        "bias": np.zeros(items),
        "pull": np.full((items, inputs), 0.01),  # not 0, where the knees would get no gradient
        "knee": np.zeros((items, inputs)),
        "added": np.zeros((items, inputs)),
    }
    return {name: values.astype(np.float32) for name, values in weights.items()}


def hinges(w: Mapping[str, Any], signals: Any, library: Any = np) -> Any:
    """The outputs with v = 0."""
    excess = (signals - w["knee"]).clip(0, None)
    output = w["bias"] - library.amax(w["pull"] * excess, -1)
    return output - (w["added"] * excess).sum(-1) if "added" in w else output


def forward(w: Mapping[str, Any], signals: Any, library: Any = np) -> Any:
    """Outputs (..., items) for the `signals` (..., items, inputs)."""
    output = hinges(w, signals, library)
    head = _OUTPUT_SCALE * (w["last"] + w["head"])
    if library is np and not head.any():  # as in `general`, which then runs much sooner
        return output
    hidden = ((signals * w["gain"]) @ w["first"] + w["identity"]).clip(0, None)
    hidden = (hidden @ w["second"] + w["second_bias"]).clip(0, None)
    return output + (hidden * head).sum(-1)

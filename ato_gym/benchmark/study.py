"""The paper's Theorem 2 and Corollaries 1 and 2, as experiments on IBS with LP allocation."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ato_gym.baselines.names import make_baseline
from ato_gym.model.system import System
from ato_gym.runtime import progress
from ato_gym.scoring import evaluate

FIGURES = ("gap", "mismatch", "allocation")
# The experiment on ratios holds L₁ at this, and gives L_K / L₁ these values.
_SHORTEST, _RATIOS = 8, (1, 1.125, 1.25, 1.5, 2, 3, 4)


def experiments(system: System, longest: int) -> Iterator[tuple[str, Any]]:
    """Lead times to try. The components keep their order, and their relative distances."""
    extra = system.lead_times - system.lead_times.min()
    if not extra.any():
        raise ValueError("all lead times are equal, so none can be stretched; try the system w")
    for ratio in _RATIOS:
        yield "ratio", _SHORTEST + np.round(_SHORTEST * (ratio - 1) * extra / extra.max())
    shortest = [2**k for k in range(1, longest.bit_length())]
    for first in shortest:
        yield "fixed differences", first + np.ceil(extra)
    for first in shortest:
        yield "fixed ratio", first + np.round(first * extra / extra.max())


def study(
    system: System, review: str, seed: int, precision: float, longest: int
) -> list[dict[str, Any]]:
    """A row for each experiment: the gap of IBS to C* and its two parts, with half-widths."""
    rows, planned = [], list(experiments(system, longest))
    for done, (experiment, leads) in enumerate(planned):
        progress.report("study", done / len(planned))
        varied = system.replace(lead_times=leads)
        with progress.listening(None), warnings.catch_warnings(action="ignore"):
            policy = make_baseline("ibs", varied)
            score = evaluate(varied, policy, review=review, seed=seed, precision=precision)
            row = {
                "experiment": experiment,
                "shortest": int(leads.min()),
                "longest": int(leads.max()),
            }
            for name in FIGURES:
                row |= {name: getattr(score, name), f"{name}_error": score.error_of(name)}
        rows.append(row | {"warnings": " | ".join(score.run_warnings)})
    return rows

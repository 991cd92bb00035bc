"""The policy that a planner names, for a backtest or a plan."""

from pathlib import Path
from typing import Any

from ato_gym import baselines
from ato_gym.benchmark import entries
from ato_gym.files.options import Options
from ato_gym.files.reading import Reading
from ato_gym.planning.today import read_levels
from ato_gym.simulation import natural_review

# The policy that orders up to the planner's own levels. An allocation may follow, as in `+fifo`.
OWN_LEVELS = "base-stock"


def uses_own_levels(name: str) -> bool:
    return name.partition("+")[0] == OWN_LEVELS


def policy_named(name: str, files: Reading, levels: str | None, options: Options) -> Any:
    """Anything that `benchmark` takes, or `base-stock` with the table at the path `levels`."""
    system = files.system
    if uses_own_levels(name):
        if levels is None:
            raise ValueError(
                f"{OWN_LEVELS} needs --levels, a table with the columns component and level"
            )
        return baselines.make(name, system, levels=read_levels(Path(levels), files, options))
    ((source,),) = entries.named_policies([name]).values()
    try:
        return entries.build(source, "system", system, natural_review(system))[0]
    except entries.NotApplicable as reason:
        raise ValueError(str(reason)) from None

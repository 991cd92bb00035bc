"""The policy that a planner names, for `backtest` and `plan`."""

from pathlib import Path
from typing import Any

from ato_gym import baselines
from ato_gym.benchmark import entries
from ato_gym.files.options import Options
from ato_gym.files.today import read_levels
from ato_gym.system import System

OWN = "base-stock"


def policy_named(name: str, system: System, levels: str | None, options: Options) -> Any:
    """Anything that `benchmark` takes, or `base-stock` with the table `levels`."""
    if name.partition("+")[0] == OWN:
        if levels is None:
            raise ValueError(f"{OWN} needs --levels, a table with the columns component and level")
        return baselines.make(name, system, levels=read_levels(Path(levels), system, options))
    ((source,),) = entries.named_policies([name]).values()
    try:
        return entries.build(
            source, "system", system, "periodic" if system._whole_periods else "continuous"
        )[0]
    except entries.NotApplicable as reason:
        raise ValueError(str(reason)) from None

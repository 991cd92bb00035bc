"""What identifies a run of simulated copies."""

from typing import NamedTuple

# Tuning and selecting use seeds from here on, far from any that someone reports.
TUNING_SEED = 2**40
# The sizes of a run, which a user may give or leave to be chosen.
SIZES = ("copies", "periods", "warmup")


class Run(NamedTuple):
    """Policies that share these meet the same customers over the same stretch of time."""

    review: str
    copies: int
    periods: float
    warmup: float
    seed: int

"""What identifies a run of simulated copies."""

from typing import NamedTuple

from ato_gym.model.system import System, common_cycle

# Tuning and selecting use seeds from here on, far from any that someone reports.
TUNING_SEED = 2**40
# The sizes of a run, which a user may give or leave to be chosen.
SIZES = ("copies", "periods", "warmup")
# The counted part of a run is cut into this many equal spans, to show whether anything drifts.
SPANS = 8
# Order days whose common cycle would be longer than this are not waited for. A run then covers so
# many of their own cycles that the odd part of one is lost in them.
_LONGEST_CYCLE = 2_000


class Run(NamedTuple):
    """Policies that share these meet the same customers over the same stretch of time.

    `staggering` explains the `stagger`, in periods. It is 0 unless the policy works in long cycles.
    """

    review: str
    copies: int
    periods: float
    warmup: float
    seed: int
    stagger: int = 0


def scored_cycle(system: System) -> int:
    """The common cycle of the season and the order days, of which a run counts whole ones."""
    return common_cycle(system, max(_LONGEST_CYCLE, system.order_every.max()))

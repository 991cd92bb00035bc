"""A tuned baseline in the plain terms that can be stored, and the baseline that those give."""

from typing import NamedTuple

from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.allocation.reserve import Reserve
from ato_gym.baselines.ordering.rosling import Rosling
from ato_gym.baselines.ordering.sp import SP
from ato_gym.baselines.rule import Baseline, Rule, Setting
from ato_gym.validation import Array

# These rules are not tuned. They are built again from the solved multistage program.
_FROM_THE_PROGRAM = {kind.__name__: kind for kind in (SP, Rosling)}


class Tuning(NamedTuple):
    """The `ordering` rule or its class's name, the `allocation`'s name, and any `reserves`."""

    ordering: Rule | str
    allocation: str
    reserves: Array | None

    @classmethod
    def of(cls, policy: Baseline, allocation: str) -> "Tuning":
        """For a `policy` that serves by the rule with this name."""
        ordering, serving = policy.ordering, policy.allocation
        kept = type(ordering).__name__ if isinstance(ordering, SP) else ordering
        return cls(kept, allocation, serving.by_line if isinstance(serving, Reserve) else None)

    def policy(self, setting: Setting) -> Baseline:
        """The baseline, for the `setting` that it was tuned for."""
        kept, setting = self.ordering, setting._replace(allocation=self.allocation)
        ordering = _FROM_THE_PROGRAM[kept](setting) if isinstance(kept, str) else kept
        if self.reserves is None:
            return Baseline(ordering, allocation_rule(setting))
        return Baseline(ordering, Reserve(setting, self.reserves))

"""Which policies win on a system. Noise must earn no win.

Let d ± e be the 95% interval of the paired difference of two policies' costs, and δ the margin:
`TIE_MARGIN` times the lower cost. As in a test of equivalence, a tie has to be shown:

| verdict | when |
|---|---|
| a tie | abs(d) + e ≤ δ: the whole interval lies within the margin |
| inconclusive | else if abs(d) ≤ e: the interval holds 0, and also differences that matter |
| a difference | else |

Each policy is compared with the *leader*, whose own interval has the lowest upper end. The lowest
mean would not do, since a noisy policy often has it by luck. No policy is ever shown to be cheaper
than the leader: e is at least the difference of the two half-widths, which is at least its lead.
"""

from ato_gym.benchmark import statistics
from ato_gym.validation import Array, Record

# Costs this close, relatively, are equal in practice. It is the precision that scores aim for.
TIE_MARGIN = 0.003
# A comparison is left open by the rival's noise if that is at least so many times the leader's.
_FAR_NOISIER = 2


def comparison(first: Array, second: Array) -> Record:
    """For two policies' costs, each (training seeds, copies)."""
    difference, error = statistics.difference(first, second)
    tie = bool(abs(difference) + error <= TIE_MARGIN * min(first.mean(), second.mean()))
    inconclusive = not tie and abs(difference) <= error
    return {"difference": difference, "error": error, "tie": tie, "inconclusive": inconclusive}


def standings(costs: dict[str, Array]) -> tuple[str, dict[str, Record]]:
    """The leader, and how each policy stands. The `best` are the leader and its ties.

    None wins, and those are inconclusive too, if a comparison is left open by the leader's own
    noise, or if a rival that is left open has the lower mean.
    """
    means = {policy: statistics.mean_of(values) for policy, values in costs.items()}
    leader = min(means, key=lambda policy: means[policy].value + means[policy].error)
    versus = {policy: comparison(values, costs[leader]) for policy, values in costs.items()}
    versus[leader] = {"difference": 0.0, "error": 0.0, "tie": True, "inconclusive": False}
    cost, noise = means[leader]
    left_open = [means[rival] for rival, pair in versus.items() if pair["inconclusive"]]
    is_noisy = noise > TIE_MARGIN * cost
    may_be_lucky = any(
        rival.value < cost or (is_noisy and rival.error < _FAR_NOISIER * noise)
        for rival in left_open
    )
    return leader, {
        policy: {
            "above_best": pair["difference"],
            "above_best_error": pair["error"],
            "best": pair["tie"] and not may_be_lucky,
            "inconclusive": pair["inconclusive"] or (pair["tie"] and may_be_lucky),
        }
        for policy, pair in versus.items()
    }

"""What to tell a user whose system is too large for its optimum: the size, and what makes it."""

import math

from ato_gym.bounds.exact.family import Family
from ato_gym.bounds.exact.sizes import first_widths, log_axis_lengths, size_of
from ato_gym.messages import counted, some
from ato_gym.runtime import effort
from ato_gym.validation import Array


def too_large(family: Family, times_the_budget: float) -> str:
    """The refusal of a system whose largest `family` is this, and which needs so much effort."""
    widths = first_widths(family)
    logs, memory = log_axis_lengths(family, widths), size_of(family, widths).memory
    if memory > effort.OPTIMUM_MEMORY:
        excess = f", which do not fit into its limit of {effort.OPTIMUM_MEMORY / 1e9:g} GB"
    else:
        phases = f" in each of {family.cycle:,} phases" if family.cycle > 1 else ""
        excess = f"{phases}, which take {times_the_budget:,.1f} times its limit of effort"
    regimes = len(family.system.demand.chain)
    return (
        f"the optimum needs about {_about(logs.sum() + math.log(regimes))} states{excess}. "
        f"{_longest_axis(family, widths, logs)}. To shrink it, {_remedies(family)}; "
        "or use bounds.tightest, which takes any size"
    )


def _longest_axis(family: Family, widths: Array, logs: Array) -> str:
    system, k = family.system, int(logs.argmax())
    products = len(family.products) + (family.lone is not None)
    linked = f"{counted(len(family.components), 'component')} and {counted(products, 'product')}"
    if k >= len(family.components):
        name = system.products[family.products[k - len(family.components)]]
        most = f"the backlog of {some([name])}, of up to {widths[k]:,} units"
    else:
        j = family.components[k]
        periods = counted(int(system.lead_times[j] + system.longest_delays[j]), "period")
        most = (
            f"{some([system.components[j]])}, whose stock and open orders, up to {widths[k]:,} "
            f"units over {periods}, can stand in {_about(logs[k])} ways"
        )
    return f"It joins {linked}, and the largest factor is {most}"


def _remedies(family: Family) -> str:
    system, components = family.system, family.components
    applies = {
        "shorten the lead times or take longer periods": (system.lead_times[components] > 1).any(),
        "shorten the delays": system.longest_delays[components].any(),
        "shorten the season or align the order days": family.cycle > 1,
        "take fewer regimes": len(system.demand.chain) > 2,
        "lower the demand or count it in larger units": True,
        "leave out components or products": family.axes > 2,
    }
    return ", ".join(remedy for remedy, does in applies.items() if does)


def _about(log_count: float) -> str:
    """A count of any size from its logarithm, to two digits: 4,500 or 1.2e+31."""
    exponent = math.floor(log_count / math.log(10) + 1e-9)
    leading = round(math.exp(log_count - exponent * math.log(10)), 1)
    if exponent >= 6:
        return f"{leading}e+{exponent}"
    return f"{round(leading * 10**exponent):,}"

"""A component as a newsvendor: what a shortage costs, and the safety stock that this calls for.

A unit short of component j delays one of its products, drawn in proportion to usage. It is charged
for all of that product: the backlog, and the other parts that are left in stock. That is

    p_j = Σ_i μ_i·c_i / u_j,  over the products i that use j

(van Jaarsveld and Scheller-Wolf 2015). The best level is then the quantile 1 − h_j / p_j of the
usage over the protection interval. If that usage is normal, the level lies z = Φ⁻¹(1 − h/p)
standard deviations above the mean, and costs p·sd·φ(z) a period.
"""

from typing import Any

import numpy as np
from scipy.special import ndtri

from ato_gym.model.system import System
from ato_gym.validation import Array

# A safety factor is for no higher a service than this, so that it stays finite.
_HIGHEST_SERVICE = 1 - 1e-12
# As a unit of measure, σ√L counts as at least half a unit.
_LEAST_SD = 0.5


def shortage_charges(
    system: System, costs: Array | None = None, means: Array | None = None
) -> Array:
    """Each component's p, or 1 if it is not in use. `costs` and `means` replace c and μ."""
    costs = system.unit_costs if costs is None else costs
    means = system.demand.mean if means is None else means
    usage, charges = system.bom @ means, (system.bom > 0) @ (means * costs)
    return np.divide(charges, usage, out=np.ones(len(usage)), where=usage > 0)


def critical_ratios(system: System, means: Array | None = None) -> Array:
    """1 − h/p: the share of periods in which a component should not be short."""
    return 1 - system.holding_costs / shortage_charges(system, means=means)


def safety_factor(service: Any) -> Any:
    """z = Φ⁻¹(`service`), for a critical ratio."""
    return ndtri(np.minimum(service, _HIGHEST_SERVICE))


def cost_factor(service: Any) -> Any:
    """φ(z), which is the same for a critical ratio and for 1 less that ratio."""
    return np.exp(-(ndtri(service) ** 2) / 2) / np.sqrt(2 * np.pi)


def floored_sd(sd: Array, leads: Array) -> Array:
    """σ, raised where σ√L would be below half a unit."""
    return np.maximum(sd, _LEAST_SD / np.sqrt(leads))


def rough_backlog_costs(system: System, targets: Array) -> System:
    """The system with backlog costs that roughly meet the service `targets` (NaN for none).

    A product with the target s gets b = H·s / (1 − s), where H is the holding cost of its parts.
    One product with one lead time then has no backlog in the share s of all periods.
    """
    if np.isnan(targets).all():
        return system
    rough = system.holding_costs @ system.bom * targets / (1 - targets)
    return system.replace(backlog_costs=np.where(rough > 0, rough, system.backlog_costs))

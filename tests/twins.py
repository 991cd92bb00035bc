"""Slow and plain versions of the dynamics and of the backlog LP."""

import numpy as np
from scipy import stats
from scipy.optimize import linprog


def unit_costs(system):
    return system.backlog_costs + system.bom.T @ system.holding_costs


def serve(system, on_hand, backlog, request):
    """One unit at a time, dearest product first. Changes `on_hand` and `backlog`."""
    served, c = np.zeros(len(backlog), int), unit_costs(system)
    for i in sorted(range(len(backlog)), key=lambda i: -c[i]):
        while served[i] < request[i] and backlog[i] > 0 and (on_hand >= system.bom[:, i]).all():
            on_hand -= system.bom[:, i]
            backlog[i] -= 1
            served[i] += 1
    return served


class Periodic:
    def __init__(self, system, observation):
        self.system = system
        self.on_hand, self.backlog, self.pipeline = (
            observation[name].copy() for name in ("on_hand", "backlog", "pipeline")
        )

    def step(self, order, request, demand):
        system = self.system
        served = serve(system, self.on_hand, self.backlog, request)
        for j, lead in enumerate(system.lead_times):
            self.pipeline[j, lead - 1] += order[j]
        cost = system.holding_costs @ self.on_hand + system.backlog_costs @ self.backlog
        self.on_hand += self.pipeline[:, 0]
        self.pipeline = np.column_stack([self.pipeline[:, 1:], np.zeros(len(order), int)])
        self.backlog += demand
        return served, cost


def least_backlog_cost(system, balance):
    return linprog(unit_costs(system), A_ub=-system.bom, b_ub=-balance).fun


def lexicographic_targets(system, balance):
    """Minimise the cost, then each entry in turn with all earlier minima held."""
    rows, limits, m = list(-system.bom), list(-balance), len(system.products)
    for objective in [unit_costs(system), *np.eye(m)]:
        found = linprog(objective, A_ub=rows, b_ub=limits)
        rows.append(objective)
        limits.append(found.fun + 1e-9)
    return found.x


def newsvendor_cost(mean, holding, backlog):
    """The least cost against Poisson demand. Each side is a sum of positive terms, so no digit is
    lost at any ratio of the costs."""
    law, reach = stats.poisson(mean), 12 * mean**0.5 + 40
    demand = np.arange(max(0, int(mean - reach)), int(mean + reach))
    chances = law.pmf(demand)
    left_over = np.append(0, np.cumsum(np.cumsum(chances))[:-1])
    short = np.append(np.cumsum(np.cumsum(chances[::-1]))[-2::-1], 0)
    return (holding * left_over + backlog * short).min()


def dedicated_cost(system):
    """The cost of a real policy under Poisson demand: each product keeps whole kits of its own,
    and orders their parts so that they arrive together. With no stock it is make-to-order."""
    waits = ((system.bom > 0) * system.lead_times[:, None]).max(axis=0)
    kits = system.holding_costs @ system.bom
    return sum(map(newsvendor_cost, system.demand.mean * waits, kits, system.backlog_costs))

"""Slow and plain versions of the dynamics and of the backlog LP."""

import numpy as np
from scipy import stats
from scipy.optimize import linprog


def unit_costs(system):
    pairs = zip(system.backlog_costs, system.lost_sale_costs, strict=True)
    return [lost or backlog for backlog, lost in pairs] + system.bom.T @ system.holding_costs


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


class Beyond:
    """Periodic review with every feature, in the words of its specification.

    Each component's open orders are a list of [due time, units].
    """

    def __init__(self, state):
        self.system, self.time = state.system, int(state.time[0])
        self.on_hand, self.backlog = state.on_hand[0].copy(), state.backlog[0].copy()
        self.orders = [
            [[self.time + 1 + slot, units] for slot, units in enumerate(row) if units]
            for row in state.pipeline[0].tolist()
        ]

    def accept(self, j, units):
        system, pack = self.system, self.system.pack_sizes[j]
        if units == 0 or self.time % system.order_every[j]:
            return 0
        units = max(units, system.minimum_orders[j])
        while units % pack:
            units += 1
        while system.capacities[j] is not None and units > system.capacities[j]:
            units -= pack
        return units

    def step(self, order, request, demand, overdue):
        """`overdue` are the units that the suppliers still owe afterwards."""
        system = self.system
        served = serve(system, self.on_hand, self.backlog, request)
        ordered = np.array([self.accept(j, units) for j, units in enumerate(order)])
        lost = self.backlog * [cost is not None for cost in system.lost_sale_costs]
        self.backlog -= lost
        costs = {
            "holding_cost": system.holding_costs @ self.on_hand,
            "backlog_cost": system.backlog_costs @ self.backlog,
            "order_cost": system.order_costs @ (ordered > 0),
            "lost_sale_cost": lost @ [cost or 0 for cost in system.lost_sale_costs],
        }
        for j, orders in enumerate(self.orders):
            if ordered[j]:
                orders.append([self.time + system.lead_times[j], ordered[j]])
            # Whole orders come, oldest first, until what is due is what is still owed.
            while sum(units for due, units in orders if due <= self.time + 1) > overdue[j]:
                self.on_hand[j] += orders.pop(0)[1]
            assert all(self.time + 1 - due < len(system.delays[j]) - 1 for due, _ in orders)
        self.time += 1
        self.backlog += demand
        return ordered, served, lost, costs

    @property
    def pipeline(self):
        slots = np.zeros((len(self.orders), self.system.lead_times.max()), int)
        for j, orders in enumerate(self.orders):
            for due, units in orders:
                slots[j, max(due - self.time - 1, 0)] += units
        return slots

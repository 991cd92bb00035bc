"""A tiny system as a Markov decision process, with every joint action and outcome listed.

It follows the words of the model in docs/explanation, and shares no code with `bounds.optimum`.
Delays are hidden, so a state holds a belief about them, which Bayes' rule updates.
"""

from collections import defaultdict
from functools import cache
from itertools import product
from math import lcm, prod

import numpy as np
from scipy.sparse import csr_array

# For each customer beyond the longest backlog. No good policy lets it come to that.
OVERFLOW_COST = 1e4


def optimal_cost(system, demands, most_stock, most_backlog):
    """`demands[phase]` lists (units by product, chance). `most_stock` counts open orders too."""
    model = Model(system, demands, most_stock, most_backlog)
    states, choices = Numbering(), Numbering()
    states[model.start()]
    actions, outcomes, overflows = [], [], []
    for number, state in enumerate(states.found):
        for cost, choice in model.actions(state):
            is_new = choice not in choices
            actions.append((number, choices[choice], cost))
            if is_new:
                steps = list(model.outcomes(choice))
                outcomes += [(choices[choice], states[after], p) for p, after, _ in steps]
                overflows.append(sum(p * cost for p, _, cost in steps))
    state_of, choice_of, costs = map(np.array, zip(*actions, strict=True))
    rows, columns, chances = zip(*outcomes, strict=True)
    moves = csr_array((chances, (rows, columns)))
    firsts, values = np.flatnonzero(np.diff(state_of, prepend=-1)), np.zeros(len(states))
    for _ in range(20_000):
        gains = (
            np.minimum.reduceat(costs + (overflows + moves @ values)[choice_of], firsts) - values
        )
        if np.ptp(gains) < 1e-8:
            return gains[0]
        values += (gains - gains[0]) / 2
    raise AssertionError("value iteration did not converge")


class Numbering(dict):
    """Gives each new key the next number, and appends it to `found`."""

    def __init__(self):
        self.found = []

    def __missing__(self, key):
        self[key] = len(self)
        self.found.append(key)
        return self[key]


class Model:
    """A state is (time, backlog, parts), and a part is (on hand, open orders, belief).

    An open order is (periods until it is due, units). A belief is a law of the latest delays.
    """

    def __init__(self, system, demands, most_stock, most_backlog):
        self.system, self.demands = system, demands
        self.most_stock, self.most_backlog = most_stock, most_backlog
        self.cycle = lcm(len(demands), *system.order_every.tolist())
        self.is_lost = np.array([cost is not None for cost in system.lost_sale_costs])
        self.prices = np.where(self.is_lost, system.lost_sale_costs, system.backlog_costs)

    def start(self):
        parts = tuple((0, (), (((0,) * len(law), 1.0),)) for law in self.system.delays)
        return 0, (0,) * len(self.prices), parts

    def order_sizes(self, j, time, room):
        system = self.system
        if time % system.order_every[j]:
            return [0]
        sizes = range(max(system.minimum_orders[j], 1), min(room, system.capacities[j] or room) + 1)
        return [0, *(size for size in sizes if size % system.pack_sizes[j] == 0)]

    def actions(self, state):
        """The cost of each way to serve and order, and how things then stand."""
        system, (time, backlog, parts) = self.system, state
        for served in product(*(range(units + 1) for units in backlog)):
            left = [part[0] for part in parts] - system.bom @ served
            if left.min() < 0:
                continue
            unserved = np.subtract(backlog, served)
            cost = system.holding_costs @ left + self.prices @ unserved
            waiting, ways = tuple((unserved * ~self.is_lost).tolist()), []
            for j, (stock, (_, orders, belief)) in enumerate(
                zip(left.tolist(), parts, strict=True)
            ):
                room = self.most_stock[j] - stock - sum(units for _, units in orders)
                due, fee = int(system.lead_times[j]), float(system.order_costs[j])
                ways.append(
                    [
                        (fee, (stock, (*orders, (due, size)), belief))
                        if size
                        else (0, (stock, orders, belief))
                        for size in self.order_sizes(j, time, room)
                    ]
                )
            for way in product(*ways):
                fees, after = zip(*way, strict=True)
                yield cost + sum(fees), (time, waiting, after)

    def outcomes(self, choice):
        """Each chance, next state and cost of overflow."""
        time, backlog, parts = choice
        time = (time + 1) % self.cycle
        laws = map(tuple, self.system.delays)
        for arrival in product(*map(arrivals, parts, laws)):
            chances, after = zip(*arrival, strict=True)
            for demand, chance in self.demands[time % len(self.demands)]:
                asked = [a + b for a, b in zip(backlog, demand, strict=True)]
                kept = tuple(map(min, asked, self.most_backlog))
                prices = np.where(self.is_lost, self.prices, OVERFLOW_COST)
                cost = prices @ np.subtract(asked, kept)
                yield chance * prod(chances), (time, kept, after), cost


@cache
def arrivals(part, law):
    """Each chance, and the part a period later.

    `delays[a]` is the delay of the period that fell due a periods ago. An order is held up by its
    own delay, and by that of any period before it.
    """
    stock, orders, belief = part
    orders = [(due - 1, units) for due, units in orders]
    by_what_is_seen = defaultdict(lambda: defaultdict(float))
    for (earlier, weight), (delay, chance) in product(belief, enumerate(law)):
        delays = (delay, *earlier[:-1])
        still_out = tuple(
            (due, units)
            for due, units in orders
            if due > 0 or any(delays[age] > age for age in range(-due, len(delays)))
        )
        # A delay that is over bears on nothing any more.
        lasting = tuple(each if each > age else 0 for age, each in enumerate(delays))
        if chance:
            by_what_is_seen[still_out][lasting] += weight * chance
    results, ordered = [], sum(units for _, units in orders)
    for still_out, weights in by_what_is_seen.items():
        total, came = sum(weights.values()), ordered - sum(units for _, units in still_out)
        posterior = tuple((key, round(weights[key] / total, 10)) for key in sorted(weights))
        results.append((total, (stock + came, still_out, posterior)))
    everything = sum(chance for chance, _ in results)
    return [(chance / everything, after) for chance, after in results]

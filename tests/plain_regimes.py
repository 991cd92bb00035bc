"""Regimes in plain terms, for one item under Poisson demand. No code is the package's."""

import numpy as np
from scipy import stats

# No period's or window's demand in these tests is larger.
LARGEST = 250


def long_run(transitions):
    lazy = (np.eye(len(transitions)) + np.array(transitions)) / 2
    shares = np.linalg.matrix_power(lazy, 2**20)[0]
    return shares / shares.sum()


def window_laws(rates, transitions, periods):
    """The law of the demand in the next `periods`, by the present regime."""
    one = stats.poisson(np.array(rates)[:, None]).pmf(np.arange(LARGEST))
    laws = np.eye(LARGEST)[[0] * len(rates)]
    for _ in range(periods):
        laws = transitions @ np.array(
            [np.convolve(*pair)[:LARGEST] for pair in zip(one, laws, strict=True)]
        )
    return laws


def period_costs(rates, transitions, lead, holding, backlog, positions):
    """G by regime and position."""
    short = np.arange(LARGEST)[:, None] - positions
    return window_laws(rates, transitions, lead) @ np.maximum(backlog * short, -holding * short)


def base_stock_cost(rates, transitions, lead, holding, backlog, level):
    costs = period_costs(rates, transitions, lead, holding, backlog, np.array([level]))
    return float(long_run(transitions) @ costs[:, 0])


def optimal_cost(rates, transitions, lead, holding, backlog, order_cost=0, orders=range(1, 200)):
    """Relative value iteration over the position and the regime (Song and Zipkin 1993)."""
    positions, transitions = np.arange(-110, 110), np.array(transitions)
    costs = period_costs(rates, transitions, lead, holding, backlog, positions)
    one = stats.poisson(np.array(rates)[:, None]).pmf(np.arange(60))
    at = np.arange(len(positions))[:, None]
    after, reached = np.maximum(at - np.arange(60), 0), at + np.array(orders)
    values = np.zeros(costs.shape)
    for _ in range(20_000):
        staying = costs + transitions @ np.einsum("ryd,rd->ry", values[:, after], one)
        beyond = np.hstack([staying, np.full((len(rates), max(orders)), np.inf)])
        gains = np.minimum(staying, order_cost + beyond[:, reached].min(axis=2)) - values
        if np.ptp(gains) < 1e-5:
            return float(gains.mean())
        values += 0.8 * (gains - gains[0, 0])
    raise AssertionError("value iteration did not converge")


def filtered(likelihoods, transitions):
    """Bayes' rule along `likelihoods` (periods, regimes), from the long-run law on."""
    chances, path = long_run(transitions), []
    for each in likelihoods:
        chances = chances @ transitions * each
        path.append(chances := chances / chances.sum())
    return np.array(path)

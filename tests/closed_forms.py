"""Exact costs of one item under Poisson demand, from textbook formulas."""

import numpy as np
from scipy import signal, stats


def newsvendor_costs(mean, levels, holding, backlog):
    """E[h·(y − X)⁺ + b·(X − y)⁺] for each level y, where X is Poisson with this mean."""
    y, law = np.asarray(levels), stats.poisson(mean)
    short = mean * law.sf(y - 1) - y * law.sf(y)
    return holding * (y - mean + short) + backlog * short


def s_s_cost(rate, lead, holding, backlog, order_cost, s, top):
    """A cycle visits the position `top` − j on average m(j) times, where m = δ + p ∗ m."""
    below = np.arange(top - s)
    first = 1.0 * (below == 0)
    visits = signal.lfilter([1], first - stats.poisson.pmf(below, rate), first)
    costs = newsvendor_costs(rate * lead, top - below, holding, backlog)
    return (order_cost + visits @ costs) / visits.sum()

"""Expected values from outside this package."""

import math

from ato_gym import Poisson, System

# From an independent implementation. `simulated` is (mean, 95% half-width), dearest product first.
BUILT_IN = {
    "w": {
        "c_star": 17.19128,
        "y_star": [10, 5, 5],
        "ibs": [40, 5, 5],
        "ibs_perfect": 27.42378,
        "best": [45, 6, 6],
        "best_perfect": 24.17321,
        "multistage": 22.38034,
        "simulated": {"ibs": (27.726, 0.046), "best-ibs": (24.285, 0.024), "sp": (22.561, 0.023)},
    },
    "w-equal": {
        "c_star": 27.89144,
        "y_star": [22, 9, 13],
        "ibs": [22, 9, 13],
        "ibs_perfect": 27.89144,
        "best": [22, 9, 13],
        "best_perfect": 27.89144,
        "multistage": 27.89144,
        "simulated": {"ibs": (27.891, 0.027), "best-ibs": (27.891, 0.027), "sp": (27.891, 0.027)},
    },
    "w-symmetric": {
        "c_star": 19.76415,
        "y_star": [12, 5, 7],
        "ibs": [42, 5, 7],
        "ibs_perfect": 33.79386,
        "best": [47, 5, 7],
        "best_perfect": 27.90016,
        "multistage": 26.4567,
        "simulated": {"ibs": (33.789, 0.068), "best-ibs": (27.92, 0.032), "sp": (26.495, 0.028)},
    },
    "w-short": {
        "c_star": 15.9444,
        "y_star": [12, 7, 8],
        "ibs": [12, 15, 20],
        "ibs_perfect": 28.16289,
        "best": [12, 18, 22],
        "best_perfect": 22.93448,
        "multistage": 22.38987,
        "simulated": {"ibs": (28.199, 0.055), "best-ibs": (23.052, 0.026), "sp": (22.534, 0.024)},
    },
    "n": {
        "c_star": 11.7291,
        "y_star": [12, 6],
        "ibs": [27, 6],
        "ibs_perfect": 14.99125,
        "best": [29, 6],
        "best_perfect": 14.47444,
        "multistage": 14.44268,
        "simulated": {"ibs": (15.334, 0.022), "best-ibs": (14.649, 0.018), "sp": (14.607, 0.017)},
    },
    "m": {
        "c_star": 9.51152,
        "y_star": [9, 8],
        "ibs": [9, 17],
        "ibs_perfect": 11.33044,
        "best": [9, 18],
        "best_perfect": 11.32588,
        "multistage": 11.32588,
        "simulated": {},
    },
    "assembly": {
        "c_star": 11.09627,
        "y_star": [5, 5, 5],
        "ibs": [5, 11, 20],
        "ibs_perfect": 32.92606,
        "best": [5, 14, 25],
        "best_perfect": 21.98178,
        "multistage": 20.59816,
        "simulated": {"ibs": (32.886, 0.085), "best-ibs": (21.977, 0.029), "sp": (20.589, 0.03)},
    },
    "newsvendor": {
        "c_star": 6.45065,
        "y_star": [17],
        "ibs": [17],
        "ibs_perfect": 6.45065,
        "best": [17],
        "best_perfect": 6.45065,
        "multistage": 6.45065,
        "simulated": {"ibs": (6.451, 0.008), "best-ibs": (6.451, 0.008), "sp": (6.451, 0.008)},
    },
    "bulk": {
        "c_star": 20.75408,
        "y_star": [14, 5, 12],
        "ibs": [24, 5, 17],
        "ibs_perfect": 30.27853,
        "best": [29, 6, 21],
        "best_perfect": 27.6849,
        "multistage": 26.85085,
        "simulated": {},
    },
}

# Table 1 of Shang and Song (2003), rows 1, 9 and 17, and Example 6.1 of Snyder and Shen, as
# one-product systems: the optimal levels, the optimal cost, and the cost of the best base stocks.
_QUARTERS = [0.25, 0.5, 0.75, 1]
PUBLISHED = [
    (System([[1]] * len(leads), leads, holding, [backlog], Poisson([rate])), *expected)
    for rate, leads, holding, backlog, *expected in [
        (16, _QUARTERS, [0.25] * 4, 9, [8, 13, 18, 22], 6.688, 7.1614),
        (16, _QUARTERS, [0.25, 2.5, 2.5, 0.25], 9, [9, 10, 13, 19], 20.008, 23.2659),
        (16, _QUARTERS, [0.25] * 4, 99, [11, 17, 22, 27], 10.206, 10.4937),
        (5, [1, 2, 4], [3, 2, 2], 37.12, [9, 15, 26], 42.047, 44.9443),
    ]
]


def agree(value, error, expected, expected_error=0.0):
    """Two sampled figures agree if they differ by at most twice their joint half-width."""
    return abs(value - expected) <= 2 * math.hypot(error, expected_error)


# Members of exact-v1, from an independent value iteration, which wider tables moved by up to 0.02%.
OPTIMA = {
    "small-n": 7.826,
    "small-m": 6.556,
    "small-rationing": 3.461,
    "n-packs": 9.924,
    "n-minimums": 10.454,
    "n-order-costs": 17.369,
    "n-lost": 10.935,
    "n-mixed": 8.508,
    "assembly-order-costs": 23.193,
    "assembly-minimums": 14.424,
    "assembly-lost": 8.433,
}

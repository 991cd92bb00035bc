"""Tuning an ordering rule by the gradient of its simulated cost.

| module | job |
|---|---|
| `network` | a system as kits on a grid of periods |
| `parameters` | the rule that is tuned, and its partners |
| `orders`, `assembly` | the two halves of the dynamics, each forwards and backwards |
| `restrictions` | order rules, seasons and delays |
| `engine` | one play: the cost and its gradient |
| `descent` | stochastic gradient descent |
"""

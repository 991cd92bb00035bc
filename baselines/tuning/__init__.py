"""Tuning a coordinated base stock by the gradient of its simulated cost.

The engine is a second model of the dynamics, on whole paths at once and with divisible units. It
shares the simulator's serving, order rules and demand tables, and a test holds it to the simulator.
What it tunes is checked on the simulator before it is used.

| module | holds |
|---|---|
| `levels` | tuned levels and hold-backs for a system |
| `descent` | stochastic gradient descent |
| `engine` | one play: the cost and its gradient |
| `orders`, `assembly` | the two halves of the dynamics, each forwards and backwards |
| `grid`, `restrictions` | a system as kits on a time grid; its order rules, phases and delays |
| `partners` | which partners a kit watches |
| `general` | a graph network that guesses the hold-backs |
"""

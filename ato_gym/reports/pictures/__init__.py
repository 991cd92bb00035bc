"""Pictures, drawn by matplotlib from plain data. `ato_gym.plots` is their door.

| module | holds |
|---|---|
| `canvas` | the size, colours and files that all pictures share |
| `gaps` | each policy's distance from the bound or the optimum |
| `sweeps` | cost against a parameter of the system |
| `curves` | learning curves: of one run, and over training seeds |
| `orders` | a policy's order against two entries of the state |
| `study` | the paper's theorems |
| `of_results` | which of these a benchmark's results give |
"""

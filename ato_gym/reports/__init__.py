"""Tables, pages and pictures. They show results, and change none.

| module | holds |
|---|---|
| `tables` | a benchmark's tables |
| `benchmark` | a benchmark's page, which `solve --report` extends |
| `planner` | the pages of a plan and of a backtest |
| `templates` | the engine that fills in every page |
| `pictures` | gaps, sweeps, learning curves, maps of orders, and the picture of `study` |
"""

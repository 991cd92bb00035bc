"""The pages of a plan and of a backtest.

| module | holds |
|---|---|
| `pages` | the two pages |
| `headlines` | the four figures that open one |
| `tables` | the rows of its tables, which the commands print too |
| `charts` | stock, backlog, cost and forecasts over a replay |
"""

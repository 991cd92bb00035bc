"""The pages of a plan and of a backtest.

| module | holds |
|---|---|
| `pages` | the two pages |
| `headlines` | the four figures that open one |
| `figures`, `charts` | its tables and its charts |
"""

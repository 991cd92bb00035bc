"""Ordering rules: from a `State` to the units of each component to order.

| module | holds |
|---|---|
| `ibs`, `iss` | base stocks by formula: the paper's, and a newsvendor for each component |
| `best_ibs`, `searched` | the best base stocks found, and the wrappers' fixed defaults |
| `coordinated` | the best base stocks, (s, S) or caps, holding back for late partners |
| `hold_backs` | where its search under lots and lost sales starts, and its steps |
| `with_features` | base stocks, (s, S) and capped base stocks, tuned under features |
| `single_items`, `moves`, `assortment` | where that tuning starts, its steps, and its jumps |
| `sp`, `rosling` | the multistage program's policy, and the optimum for one product |
| `random_orders` | orders by chance |
"""

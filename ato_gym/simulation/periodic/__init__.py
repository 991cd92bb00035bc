"""Periodic review: every copy decides once a period.

| module | holds |
|---|---|
| `simulator` | `PeriodicSimulator`, with its log of orders |
| `step` | the compiled step and reset |
| `demand` | drawing a period's demand from tables |
| `regimes` | moving the regimes on, and paths of them |
| `extras` | the features' part of a step: order costs, lost sales, delays and the phase |
"""

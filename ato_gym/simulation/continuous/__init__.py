"""Continuous review: every copy decides at its own epochs.

| module | holds |
|---|---|
| `simulator` | `ContinuousSimulator`, with its clock of whole ticks |
| `step` | the compiled step from one epoch to the next |
| `customers` | drawing the next customer |
| `pipelines` | the queues of open orders |
| `heap` | the heap of coming reviews |
"""

"""The model: what a system is, and the quantities that follow from it alone.

| module | holds |
|---|---|
| `system` | `System`: a bill of materials with its lead times, costs and demand |
| `demand` | the demand laws, their phases, and the law of usage over a window |
| `features` | the table of what a system may have beyond the paper's model |
| `suppliers`, `order_rules` | their terms, and what those make of a request |
| `lots` | the lots that those lead to, and what they keep of a simulation's start |
| `kits` | components that are only useful together |
| `protection` | the time that an order has to cover |
| `newsvendor` | one component against that time: the charge for a shortage, and the safety stock |
"""

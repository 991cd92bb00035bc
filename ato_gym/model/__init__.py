"""The model: what a system is, and the quantities that follow from it alone.

| module | holds |
|---|---|
| `system` | `System`: a bill of materials with its lead times, costs and demand |
| `item_tables` | its components, products and bill of materials as tables |
| `demand` | the demand laws, their phases, and the law of usage over a window |
| `features` | the table of what a system may have beyond the paper's model |
| `suppliers` | suppliers' terms: the order sizes that they take, and their delays |
| `order_rules` | the order that those terms make of a request |
| `lots` | the usual order sizes, and for how long they make a run remember its start |
| `kits` | components that are only useful together |
| `protection` | the time that an order has to cover |
| `calendars` | seasons by month, and order days by date |
| `timeline` | where periods fall in the calendar |
| `newsvendor` | one component on its own: the charge for a shortage, and the safety stock |
"""

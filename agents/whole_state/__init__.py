"""Corrections to a classical rule's orders and serving, by a network that sees the whole state.

The rule is where learning starts. The corrections can turn its decision into any other, state by
state, so on a small system they can express the optimal policy.

| module | holds |
|---|---|
| `inputs` | the state as numbers, and which of them each component and product sees |
| `network` | the network that all of them share |
| `corrections` | what its outputs do to the rule's decision |
| `policy` | the two steps of a decision: serving, and then ordering |
"""

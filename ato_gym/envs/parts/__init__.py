"""`ATO-Parts-v0`: any system as rows of unit-free features, and many systems in one vector.

| module | holds |
|---|---|
| `single`, `vector`, `base` | the environment, its native vector, and what the two share |
| `parallel` | the environment for PettingZoo, with an agent for each component |
| `sources` | where each episode's system comes from |
| `episodes` | how long an episode lasts, and which stretch of a history it replays |
| `encoding` | the spaces, which also let a trained agent be scored |
| `view` | a system's state as rows of features |
| `projections`, `partners` | features that look ahead at a balance, and whose balances they show |
| `context` | recent usage and the calendar |
| `newsvendors`, `reference` | the units of the features, and the rule that actions move |
| `multi_system`, `steps` | the simulator of many systems at once, and its compiled loops |
| `steady_start` | where its copies start |
| `adjoint` | the backward pass through its steps |
"""

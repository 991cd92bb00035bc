"""How work is compiled, spread over cores, budgeted, remembered and reported.

| module | holds |
|---|---|
| `compiling` | the decorators that compile a kernel with numba, and its cache on disk |
| `layers` | a compiled step of the agents' networks |
| `threads` | work in slices over the cores, or in the background |
| `effort` | what each kind of work costs, and its budget |
| `derived` | `per_system`, which remembers a result for as long as its system lives |
| `progress` | how far a long computation is, for a caller who listens |
| `context` | settings that hold within a block |
| `optional` | the check that an optional library is installed |
"""

import time

# Almost every module imports this package, so none of ours was read much earlier.
IMPORTED_AT = time.time()

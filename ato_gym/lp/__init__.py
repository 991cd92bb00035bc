"""Small linear programs, which are solved by the million, and so by compiled code of our own.

| module | holds |
|---|---|
| `simplex` | the lexicographic dual simplex method, for one small dense LP |
| `covering` | many sparse covering LPs at once, each split into blocks for `simplex` |
| `backlog` | the backlog LP φ(Q) of one bill of materials, as a covering LP |
| `targets` | a system's backlog targets B*, tabulated if the system is small |
| `capped` | covering LPs whose variables have upper bounds |
"""

"""The members of the versioned suites, and what is known of their costs. Nothing here solves.

| module | holds |
|---|---|
| `suites` | which members each suite has, and how one is found by name or by content |
| `members` | `Definition`, which never changes, and `ReferenceCost` |
| `exact` | the systems of `exact-v1` |
| `published` | the systems of `published-v1`, with the literature's tables |
| `figures` | `figures.json`: each member's computed bound, best cost and optimum |
| `equivalence` | whether two systems differ only in the names and the order of their items |

`suite-v1.json` has the systems of `suite-v1`.
"""

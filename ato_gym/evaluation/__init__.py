"""From a played run to a score. The public functions are in `ato_gym.scoring`.

| module | holds |
|---|---|
| `run`, `sizing` | what identifies a run, and how large it is |
| `experiment` | the loop that grows a run until its scores can be trusted |
| `tally`, `sums` | a run's sums for each copy |
| `staggering` | how copies are put out of step under long lots |
| `controls` | control variates |
| `drift`, `rarity` | whether a run has settled, and has met the rare events |
| `score`, `gaps` | `Score`, and its distance from a bound or a reference cost |
| `scores` | the scores of several policies on one run, as a table |
| `reference_costs` | which optimum or published cost a score is compared with |
"""

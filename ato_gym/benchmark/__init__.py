"""Every policy on every system, on the same customers, with the distance from optimal.

| module | holds |
|---|---|
| `runner`, `entries` | `run`, and what names a system or a policy in it |
| `jobs`, `records` | a bound or a score as a job, and the plain data that it returns |
| `executors`, `isolation` | where jobs run, and how they leave a process as they found it |
| `journal`, `fingerprints` | saved jobs, and whether a policy is still the one that they scored |
| `statistics`, `verdicts` | intervals over seeds and systems, and who wins |
| `summary`, `results` | from jobs to rows and a ranking, and `Results` |
| `suites`, `recomputing` | the versioned sets of systems, and how their figures are computed |
| `generator`, `random_chains`, `random_features` | seeded random systems |
| `curriculum` | those that `general` is trained on |
| `study` | the paper's theorems as experiments |
"""

from ato_gym.benchmark.generator import random_system
from ato_gym.benchmark.results import Results, load
from ato_gym.benchmark.runner import run
from ato_gym.benchmark.suites import suite

__all__ = ["Results", "load", "random_system", "run", "suite"]

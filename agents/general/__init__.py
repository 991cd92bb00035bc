"""The agent `general`, around the graph network of `baselines.tuning.general`.

| module | holds |
|---|---|
| `transfer` | its hold-backs under features that it has not learned |
| `weights` | writing its weights |
"""

from ato_gym.baselines.tuning.general import general_rule

__all__ = ["general_rule"]

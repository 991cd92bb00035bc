"""Gymnasium environments: single and vector, on either clock, with either pair of spaces.

| module | holds |
|---|---|
| `single`, `vector`, `base` | `ATO-v0` and `ATO-Continuous-v0`, their vectors, and what all share |
| `parts` | `ATO-Parts-v0`, whose spaces suit any system |
| `registration`, `specs` | the ids, and an environment's spec as JSON |
| `autoreset` | seeds, episodes and automatic resets of a vector environment |
| `spaces` | what an environment needs of its observation and action space |
| `encoding`, `scaling`, `calendar` | the default spaces, and the arithmetic of their entries |
| `units` | the spaces in whole units |
| `fused` | one copy's whole step in one compiled call |
| `rendering`, `text`, `viewer` | the render modes: as text, and as a picture |
| `sb3` | a vector environment as a Stable-Baselines3 `VecEnv` |
| `layers` | looking into a stack of wrappers |
| `hosting` | playing an agent with the wrappers that it was trained under |
| `policy_agent` | a policy in the form of an agent with `predict` |
"""

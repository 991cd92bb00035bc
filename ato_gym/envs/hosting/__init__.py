"""Playing an agent that acts on observations, with the wrappers that it was trained under.

| module | holds |
|---|---|
| `drivers` | `Playable`: from whatever a user gave to decisions in a simulator |
| `wrapped` | `Wrapped`: a model together with its wrappers |
| `hosts` | the environments on which those wrappers run |
| `predicting` | Stable-Baselines3's `predict` protocol |
| `checks` | whether an agent is played as it was trained |
"""

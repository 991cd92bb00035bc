"""A planner's questions: whether the model fits, what it would have saved, and what to do today."""

"""The backlog LP, and the compiled simplex method that solves it."""

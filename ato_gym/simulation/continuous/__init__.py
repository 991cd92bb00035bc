"""Continuous review: every copy decides at its own epochs."""

"""Periodic review: every copy decides once a period."""

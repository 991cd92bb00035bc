"""The trainers. Importing any of them loads torch."""

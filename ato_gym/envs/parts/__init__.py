"""`ATO-Parts-v0`: any system as rows of unit-free features, and many systems in one vector."""

"""Gymnasium environments: single and vector, on either clock, with either pair of spaces."""

"""Feedback at a given set: its design, the closed loop's modes, and its response."""

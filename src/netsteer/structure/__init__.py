"""Structural controllability: matchings, feasibility checks and the fewest actuators."""

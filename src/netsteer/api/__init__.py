"""The public functions. Each loads, poses, solves and returns."""

"""E dx/dt = A x + B u as an ordinary system."""

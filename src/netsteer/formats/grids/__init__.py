"""Power grid cases."""

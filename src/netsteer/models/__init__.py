"""Networks and grids as a `System`, and the built-in examples."""

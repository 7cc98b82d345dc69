"""Square-root factors of Gramians, the figures of a set, and the incremental scorer."""

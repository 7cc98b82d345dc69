"""A few modes of A: which they are, and the small system that they obey."""

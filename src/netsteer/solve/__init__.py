"""Which stages run for a problem, and on what budget."""

"""The checked question: what must be steered, what that costs, and which sets are allowed."""

"""The limits on a set. Each gives linear rows, and knows nothing of how they are used."""

"""What a set costs. A metric is one file, and `registry` names it."""

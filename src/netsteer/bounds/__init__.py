"""How good a set is: the computed bound, and the ratios and theorems of the paper."""

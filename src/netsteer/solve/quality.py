"""How far a set can be from the best."""

from dataclasses import dataclass

# The kinds of proof, as results name them.
ONLY_SET = "only set"
GREEDY = "greedy choice"
ENUMERATION = "enumeration"
TREE = "branch and bound"
RELAXATION = "relaxation"
OWN_STATE = "own state"
CUTS = "cuts"


@dataclass(frozen=True)
class Quality:
    """No set has a cost below `floor`, as shown by this kind of `proof`."""

    floor: float
    optimal: bool
    proof: str

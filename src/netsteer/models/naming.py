"""Giving a model's nodes the names of --labels, so that no name lands on the wrong node unnoticed."""

from collections.abc import Mapping, Sequence

from netsteer.errors import InputError, listing
from netsteer.formats.network import is_count
from netsteer.formats.source import Reading


def renamed(
    own: Sequence[str] | None, labels: Sequence[str] | Mapping[str, str], reading: Reading
) -> Sequence[str]:
    """The new names in the model's order. `own` are its present ones, and `labels` a list or names by id."""
    if isinstance(labels, Mapping):
        if own is not None and all(name in labels for name in own):
            return [labels[name] for name in own]
        ids = sorted(labels, key=lambda key: (len(key), key))
        if not all(map(str.isdecimal, ids)) or not (is_count(ids) or ids == list(labels)):
            raise InputError(
                f"The ids in --labels ({listing(list(labels), 4)}) are neither the model's nodes nor in "
                "rising order. Use the model's own ids, or give the names alone, in the model's order."
            )
        labels = [labels[key] for key in ids]
    if own is None or is_count(own) or list(own) == list(labels) or len(own) != len(labels):
        return labels
    if set(own) == set(labels):
        raise InputError(
            "--labels holds the model's own names in another order, which would swap them. Leave it out."
        )
    pairs = [f"{old} is now {new}" for old, new in zip(own, labels, strict=True) if old != new]
    reading.warnings.append(
        f"--labels replaced the model's own names by position: {listing(pairs, 3)}. "
        "Rows of old name and new name are matched by name instead."
    )
    return labels

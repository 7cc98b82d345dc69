"""Giving a model's nodes the names of --labels, so that no name lands on the wrong node unnoticed."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from netsteer.errors import InputError, listing
from netsteer.formats.network import is_count
from netsteer.formats.side.labels import ID_HEADINGS, TABLE_HEADINGS
from netsteer.formats.source import Reading
from netsteer.formats.tables.columns import column_key
from netsteer.frames import axis_names, is_frame, is_numbering


def renamed(
    own: Sequence[str] | None, labels: Sequence[str] | Mapping[str, str], reading: Reading
) -> Sequence[str]:
    """The new names in the model's order. `own` are its present ones, and `labels` a list or names by id."""
    if isinstance(labels, Mapping):
        if own is not None and all(name in labels for name in own):
            return [labels[name] for name in own]
        ids = _in_rising_order(labels)
        if not all(map(str.isdecimal, ids)) or not _give_an_order(list(labels)):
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


def _in_rising_order(ids: Iterable[str]) -> list[str]:
    """As numbers, so that 10 comes after 9."""
    return sorted(ids, key=lambda key: (len(key), key))


def _give_an_order(ids: list[str]) -> bool:
    """Whether ids that name no node still tell the nodes' order: they count them, or rise as listed."""
    rising = _in_rising_order(ids)
    return is_count(rising) or ids == rising


def labels_of(table: Any, own: Sequence[str] | None, reading: Reading) -> list[str] | dict[str, str]:
    """The names in a pandas Series or frame: by their ids where there are any, and else in order."""
    ids = table.index
    if is_frame(table):
        keys = [column_key(str(name)) for name in table.columns]
        named = [at for word in TABLE_HEADINGS for at, key in enumerate(keys) if key.endswith(word)]
        if not keys or (len(keys) > 2 and not named):
            raise InputError("The labels are a frame with no column 'name'. Give the column with the names.")
        column = named[0] if named else len(keys) - 1
        for at, key in reversed(list(enumerate(keys))):
            values = axis_names(table.iloc[:, at])
            if at != column and (key in ID_HEADINGS or (own and set(own) <= set(values))):
                ids = values
        table = table.iloc[:, column]
    if table.isna().any():
        raise InputError("The labels have missing values. Give every node a name.")
    ids, names = axis_names(ids), axis_names(table)
    known = own is not None and set(own) <= set(ids)
    if not known and (is_numbering(ids) or ids == names or not (own or all(map(str.isdecimal, ids)))):
        return names
    if not (known or own or _give_an_order(ids)):
        reading.warnings.append("The index of the labels names no node, so they were taken in their order.")
        return names
    if len(set(ids)) < len(ids):
        raise InputError("The labels list an id twice. Give each node one row.")
    return dict(zip(ids, names, strict=True))

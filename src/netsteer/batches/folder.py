"""The folder of results: the names of its files, and its summary."""

import json
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

from netsteer.batches.jobs import digest
from netsteer.errors import FileError, listing
from netsteer.results.base import meets_goal
from netsteer.results.batch import Batch, Entry
from netsteer.results.saved import from_dict, save
from netsteer.runtime.files import PARTIAL, csv_text, write_text


def prepared_folder(out: str | os.PathLike[str]) -> Path:
    folder = Path(out).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for stale in folder.glob(f".*{PARTIAL}"):
            stale.unlink()
    except OSError as error:
        raise FileError(
            f"Cannot use the folder {os.fspath(out)!r}: {error.strerror}. Choose another --out."
        ) from None
    return folder


def file_stems(names: list[str]) -> dict[str, str]:
    """File names after the models, with as much of the path as it takes to tell them apart."""

    def spellings(name: str) -> list[str]:
        path = Path(name.removesuffix(".gz"))
        longer = ["-".join((*path.parts[-depth - 1 : -1], path.stem)) for depth in range(len(path.parts))]
        return [re.sub(r"[^\w.+-]+", "_", text).strip("._-")[-100:] for text in (*longer, path.name)]

    uses = Counter(text for name in names for text in {text.casefold() for text in spellings(name)})
    return {
        name: next(
            (text for text in spellings(name) if text and uses[text.casefold()] == 1),
            f"{spellings(name)[0]}-{digest(name)[:8]}",
        )
        for name in names
    }


def destination(folder: Path, stem: str, name: str, fingerprint: str) -> tuple[Path, dict[str, Any] | None]:
    """Where the result goes, and its content if it is finished. Another model's file is never overwritten."""
    for path in (folder / f"{stem}.json", folder / f"{stem}-{digest(name)[:8]}.json"):
        try:
            saved = json.loads(path.read_bytes())
        except (OSError, ValueError):
            return path, None
        mark = saved.get("batch", {}) if isinstance(saved, dict) else {}
        if mark.get("fingerprint") == fingerprint:
            return path, saved
        if mark.get("model") == name or mark.get("fingerprint", "").startswith(fingerprint.partition("-")[0]):
            break
    return path, None


def entry_of(name: str, path: Path, status: str, data: dict[str, Any]) -> Entry:
    result = from_dict(data)
    return Entry(
        name,
        path.name,
        status,
        result.energy,
        result.digits,
        result.lower_bound,
        result.controllable,
        result.selected,
        objective=result.objective,
        meets_goal=meets_goal(result),
    )


def summarised(
    ordered: tuple[Entry, ...], sizes: set[int], k: int, out: str | os.PathLike[str], folder: Path
) -> Batch:
    """The result, written to summary.csv and frequency.csv. `sizes` are the models' numbers of candidates."""
    working = [entry for entry in ordered if entry.controllable]
    frequency = dict(Counter(node for entry in working for node in entry.selected).most_common())
    warnings = [
        entry.error if entry.error.startswith(entry.model) else f"{entry.model}: {entry.error}"
        for entry in ordered
        if entry.error
    ]
    if weak := [entry.model for entry in ordered if entry.controllable is False]:
        warnings.append(
            f"The sets for {listing(weak)} do not control their systems, and are left out of the frequencies."
        )
    if len(sizes) > 1:
        warnings.append(
            f"The models have from {min(sizes):,} to {max(sizes):,} candidates. The frequencies count by "
            "name, so check that a name means the same node in each."
        )
    result = Batch(warnings=tuple(warnings), k=k, out=os.fspath(out), entries=ordered, frequency=frequency)
    save(result, folder / "summary.csv")
    rows = [(node, count, count / len(working)) for node, count in frequency.items()]
    write_text(folder / "frequency.csv", csv_text([("node", "count", "share"), *rows]))
    return result

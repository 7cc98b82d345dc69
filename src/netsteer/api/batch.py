"""Many models with the same options, one result file each, safe to stop and to run again."""

import dataclasses
import hashlib
import json
import os
import pickle
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netsteer._types import Progress
from netsteer._version import __version__
from netsteer.api.place import place
from netsteer.api.results import Batch, Entry
from netsteer.api.saved import from_dict, json_text, save
from netsteer.api.settings import Settings
from netsteer.errors import FileError, InputError, NetsteerError, listing, require_count
from netsteer.formats.source import read_source
from netsteer.models.load import FILE, load
from netsteer.runtime.files import PARTIAL, csv_text, write_text
from netsteer.runtime.watch import Watch
from netsteer.runtime.workers import outcomes, pool
from netsteer.system import System


@dataclass(frozen=True)
class _Job:
    """It carries its files' bytes, so a worker needs no shared disk."""

    model: Any
    k: int
    loading: dict[str, Any]
    placing: dict[str, Any]


def batch(
    models: Iterable[Any] | Mapping[str, Any],
    k: int,
    *,
    out: str | os.PathLike[str],
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Batch:
    """Place K actuators on each of many models.

    A model that fails does not stop the rest, and one whose result is there from the same input,
    options and release is skipped.

    Args:
        models: Paths or built-in names, or a mapping from names to anything that `place` takes.
        k: How many to choose on each.
        out: The folder for NAME.json of each model, summary.csv and frequency.csv.
        workers: Run the models in this many processes.
        scheduler: Run them on the Dask cluster at this address.
        executor: Run them on this `concurrent.futures` executor.
        progress: Called with the name of a stage, the models done and the models in all.
        options: Any options of `load` and `place`.
    """
    named = _named(models)
    k, (loading, placing) = require_count("K", k, least=1), _split(options)
    folder, watch = _folder(out), Watch(progress)
    stems = _stems(list(named))
    entries: dict[str, Entry] = {}
    sent: list[tuple[str, Path, str]] = []
    sizes: set[int] = set()

    def record(entry: Entry) -> None:
        entries[entry.model] = entry
        watch.report("batch", len(entries), len(named))

    def finished(name: str, path: Path, status: str, data: dict[str, Any]) -> None:
        sizes.add(data["candidates"])
        record(_entry(name, path, status, data))

    def jobs() -> Iterator[_Job]:
        for name, model in named.items():
            try:
                is_file = isinstance(model, str | os.PathLike) and os.path.exists(model)
                job = _Job(read_source(model) if is_file else model, k, loading, placing)
                fingerprint = _fingerprint(job)
                path, saved = _destination(folder, stems[name], name, fingerprint)
            except NetsteerError as error:
                record(Entry(name, None, "failed", error=str(error)))
                continue
            if saved is not None:
                finished(name, path, "skipped", saved)
            else:
                sent.append((name, path, fingerprint))
                yield job

    with (
        pool(executor, workers, scheduler) as executor,
        nullcontext() if executor is None else watch.deferring_interrupts(),
    ):
        for at, outcome in outcomes(
            executor, _run, jobs(), watch, lambda _, error: f"Its worker failed ({error!r}). Run again."
        ):
            name, path, fingerprint = sent[at]
            if isinstance(outcome, str):
                record(Entry(name, None, "failed", error=outcome))
            else:
                write_text(path, json_text(outcome | {"batch": {"model": name, "fingerprint": fingerprint}}))
                finished(name, path, "done", outcome)
    if watch.reason == "interrupted":
        raise KeyboardInterrupt

    ordered = tuple(entries[name] for name in named)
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


def _run(job: _Job, watch: Watch) -> dict[str, Any] | str:
    """The placement as plain data, or why there is none."""
    try:
        system = (
            job.model if isinstance(job.model, System) and not job.loading else load(job.model, **job.loading)
        )
        result = place(system, job.k, **job.placing)
    except NetsteerError as error:
        return str(error)
    except Exception as error:
        return f"It failed unexpectedly ({error!r}). Run `netsteer place` on it alone."
    if result.stopped == "interrupted":
        raise KeyboardInterrupt
    return result.to_dict()


def _named(models: Any) -> dict[str, Any]:
    if isinstance(models, Mapping):
        named = {str(name): model for name, model in models.items()}
    else:
        listed = [models] if isinstance(models, str | os.PathLike) else list(models)
        if not all(isinstance(model, str | os.PathLike) for model in listed):
            raise InputError(
                "Models in memory need names for their result files. Give a mapping from names to models."
            )
        named = {os.fspath(model): model for model in listed}
    if not named:
        raise InputError("There are no models. Give at least one.")
    return named


def _split(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of `load` and of `place` that differ from their defaults, checked before any model runs."""
    parts: list[dict[str, Any]] = []
    for defaults in (load.__kwdefaults__ or {}, place.__kwdefaults__ or {}):
        given = {name: options.pop(name) for name in sorted(options) if name in defaults}
        given = {
            name: list(v) if isinstance(v, Iterable) and not isinstance(v, str | Mapping) else v
            for name, v in given.items()
        }
        parts.append({name: value for name, value in given.items() if value != defaults[name]})
    if options:
        raise InputError(f"Unknown option {listing(list(options))}. Give options of `load` or `place`.")
    loading, placing = parts
    Settings(
        **{item.name: placing[item.name] for item in dataclasses.fields(Settings) if item.name in placing}
    )
    for name in ("labels", "machines"):
        if isinstance(loading.get(name), FILE):
            loading[name] = read_source(loading[name])
    return loading, placing


def _folder(out: str | os.PathLike[str]) -> Path:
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


def _stems(names: list[str]) -> dict[str, str]:
    """File names after the models, with as much of the path as it takes to tell them apart."""

    def spellings(name: str) -> list[str]:
        path = Path(name.removesuffix(".gz"))
        longer = ["-".join((*path.parts[-depth - 1 : -1], path.stem)) for depth in range(len(path.parts))]
        return [re.sub(r"[^\w.+-]+", "_", text).strip("._-")[-100:] for text in (*longer, path.name)]

    uses = Counter(text for name in names for text in {text.casefold() for text in spellings(name)})
    return {
        name: next(
            (text for text in spellings(name) if text and uses[text.casefold()] == 1),
            f"{spellings(name)[0]}-{_digest(name)[:8]}",
        )
        for name in names
    }


def _digest(value: Any) -> str:
    content = getattr(value, "data", None)
    if not isinstance(content, bytes):
        content = (
            repr(value).encode()
            if isinstance(value, str | int | float | os.PathLike)
            else pickle.dumps(value, 5)
        )
    return hashlib.sha256(content).hexdigest()


def _fingerprint(job: _Job) -> str:
    """Digests of the model and of everything else, apart."""
    options = {
        name: repr(v) if isinstance(v, list) else _digest(v)
        for name, v in (job.loading | job.placing).items()
    }
    return f"{_digest(job.model)}-{_digest(repr((__version__, job.k, options)))}"


def _destination(folder: Path, stem: str, name: str, fingerprint: str) -> tuple[Path, dict[str, Any] | None]:
    """Where the result goes, and its content if it is finished. Another model's file is never overwritten."""
    for path in (folder / f"{stem}.json", folder / f"{stem}-{_digest(name)[:8]}.json"):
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


def _entry(name: str, path: Path, status: str, data: dict[str, Any]) -> Entry:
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
    )

"""What a worker is sent, and how to tell that it was done before."""

import hashlib
import os
import pickle
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from netsteer._version import __version__
from netsteer.errors import InputError, listing
from netsteer.formats.source import read_source
from netsteer.models.load import FILE, load
from netsteer.problem.question import FILE_OPTIONS, Question
from netsteer.solve.settings import Settings


@dataclass(frozen=True)
class Job:
    """It carries its files' bytes, so a worker needs no shared disk."""

    model: Any
    k: int
    loading: dict[str, Any]
    placing: dict[str, Any]


def named_models(models: Any) -> dict[str, Any]:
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


def split_options(
    options: dict[str, Any], placing: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options of `load` and of `place` that differ from their defaults, checked before any model runs."""
    parts: list[dict[str, Any]] = []
    for defaults in (load.__kwdefaults__ or {}, placing):
        given = {name: options.pop(name) for name in sorted(options) if name in defaults}
        given = {
            name: list(v) if isinstance(v, Iterable) and not isinstance(v, str | Mapping) else v
            for name, v in given.items()
        }
        parts.append({name: value for name, value in given.items() if value != defaults[name]})
    if options:
        raise InputError(f"Unknown option {listing(list(options))}. Give options of `load` or `place`.")
    Settings.among(parts[1])
    Question.among(parts[1])
    for part in parts:
        part.update(
            {name: read_source(part[name]) for name in FILE_OPTIONS if isinstance(part.get(name), FILE)}
        )
    return parts[0], parts[1]


def digest(value: Any) -> str:
    content = getattr(value, "data", None)
    if not isinstance(content, bytes):
        content = (
            repr(value).encode()
            if isinstance(value, str | int | float | os.PathLike)
            else pickle.dumps(value, 5)
        )
    return hashlib.sha256(content).hexdigest()


def fingerprint_of(job: Job) -> str:
    """Digests of the model and of everything else, apart."""
    options = {
        name: repr(v) if isinstance(v, list) else digest(v) for name, v in (job.loading | job.placing).items()
    }
    return f"{digest(job.model)}-{digest(repr((__version__, job.k, options)))}"

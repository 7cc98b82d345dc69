"""What netsteer offers, one fact a line. Run this file to record additions."""

import dataclasses
import inspect
import tempfile
import typing
from pathlib import Path

import netsteer as ns
from netsteer.cli.commands import app

RELEASED = Path(__file__).with_name("released.txt")


def _signature(name, function):
    for at, item in enumerate(inspect.signature(function).parameters.values()):
        if item.kind is item.VAR_KEYWORD:
            yield f"{name}(**)"
            continue
        yield f"{name}({item.name})"
        if item.kind is not item.KEYWORD_ONLY:
            yield f"{name}({item.name}) is argument {at}"
        if item.default is not item.empty:
            yield f"{name}({item.name}={item.default!r})"


def _class(name, kind):
    if issubclass(kind, Exception):
        yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-1])
        return
    yield from (f"{name}.{member}" for member in dir(kind) if not member.startswith("_"))
    if not dataclasses.is_dataclass(kind):
        yield from _signature(name, kind)
        return
    hints = typing.get_type_hints(kind)
    for item in dataclasses.fields(kind):
        if not item.name.startswith("_"):
            yield f"{name}.{item.name}"
            for inner in _records(hints[item.name]):
                yield from _class(f"{name}.{item.name}", inner)


def _records(hint):
    if dataclasses.is_dataclass(hint):
        yield hint
    for argument in typing.get_args(hint):
        yield from _records(argument)


def _module(prefix, module):
    for short in module.__all__:
        name, value = f"{prefix}.{short}", getattr(module, short)
        yield name
        if inspect.ismodule(value):
            yield from _module(name, value)
        elif inspect.isclass(value):
            yield from _class(name, value)
        elif callable(value):
            yield from _signature(name, value)


def _flags():
    for verb, command in app.commands.items():
        for item in command.params:
            yield from (
                f"netsteer {verb} {flag}" for flag in [*item.opts, *item.secondary_opts] if "-" in flag
            )


def _keys(path, data):
    if isinstance(data, dict):
        for key, value in data.items():
            yield f"{path}/{key}"
            if key != "frequency":
                yield from _keys(f"{path}/{key}", value)
    elif isinstance(data, list):
        for item in data:
            yield from _keys(path, item)


def _json():
    with tempfile.TemporaryDirectory() as folder:
        results = [
            ns.place("paper4", 2, guarantees=True, failures=True),
            ns.evaluate("paper4", [3, 4], failures=True),
            ns.drivers("paper4"),
            ns.sweep("paper4"),
            ns.steer("paper4", [3, 4], None, [1, 0, 0, 0]),
            ns.inspect("paper4"),
            ns.batch(["paper4"], 2, out=folder),
        ]
    for result in results:
        yield from _keys(f"json {result.kind}", result.to_dict())


def offered():
    return {*_module("ns", ns), *_flags(), *_json()}


def released():
    return set(RELEASED.read_text().splitlines())


if __name__ == "__main__":
    RELEASED.write_text("".join(f"{line}\n" for line in sorted(released() | offered())))

"""Fitting the records of a .dyr file to a case, with a word on each that does not fit."""

import io
from collections import Counter, defaultdict
from functools import cache
from importlib import resources
from typing import Any

from netsteer.errors import FormatError, counted, listing
from netsteer.formats.grids.records import Record
from netsteer.formats.source import Reading

Machine = tuple[int, int | str]
_EVENTS = ("TOGGLE", "FAULT")
# The groups of models that stand for the generator itself.
_SOURCES = ("SynGen", "RenGen")
_WORDS = {"SynGen": "machine", "RenGen": "converter", "Exciter": "exciter", "TurbineGov": "governor"}


@cache
def _known() -> dict[str, Any]:
    """For each model that ANDES reads: its fields, the devices that it needs, and ANDES's model for it."""
    import yaml

    return dict(yaml.safe_load(resources.files("andes.io").joinpath("psse-dyr.yaml").read_text()))


def add_dynamics(system: Any, records: list[Record], reading: Reading) -> None:
    """Give the generators of an ANDES system their models."""
    from andes.io.psse import read_add

    running = {
        (bus, name): bool(on)
        for model in (system.Slack, system.PV)
        for bus, name, on in zip(model.bus.v, model.subidx.v, model.u.v, strict=True)
    }
    by_machine: dict[Machine, list[Record]] = defaultdict(list)
    unknown = []
    for record in records:
        if _model(record) in _known():
            by_machine[int(record.number(0)), record.identifier(2)].append(record)
        elif _model(record) not in _EVENTS:
            unknown.append(record)
    for machine, own in by_machine.items():
        if machine not in running:
            raise FormatError(
                f"Line {own[0].line} has a {_model(own[0])} for {_called(machine)}, and the case has no such "
                "generator. Give the .dyr file that belongs to this case."
            )
        if running[machine]:
            _require_whole(system, machine, own, unknown)
    idle = {record.line for machine, own in by_machine.items() if not running[machine] for record in own}
    usable = [record for record in records if _model(record) in _known() and record.line not in idle]
    for record in (record for record in usable if "ID2" in _known()[_model(record)]["inputs"]):
        second = int(record.number(3)), record.identifier(4)
        if second[0] and not (second in by_machine and running[second]):
            raise FormatError(
                f"The {_model(record)} on line {record.line} also drives {_called(second)}, which is not "
                "running or has no model. Correct it, or write 0 for that bus."
            )
    if not usable:
        names = listing(sorted({_name(record) for record in unknown})) or "any for a running generator"
        raise FormatError(f"It has no model that ANDES can use: not {names}. Replace them, as by GENROU.")
    # ANDES fails on a mix of names such as 1 and G2, so it gets numbers for all.
    numbers = {name: at for at, name in enumerate(dict.fromkeys(name for _, name in running), 1)}
    for model in (system.Slack, system.PV):
        model.subidx.v[:] = [numbers[name] for name in model.subidx.v]
    if not read_add(system, io.StringIO("\n".join(_line(record, numbers) for record in usable))):
        raise FormatError("A record needs a device that the case lacks. Check its remote buses and machines.")

    if idle:
        reading.notes.append(f"{counted(len(idle), 'dynamic model')} of generators out of service left out.")
    if events := sum(_model(record) in _EVENTS for record in records):
        reading.notes.append(f"{counted(events, 'timed event')} left out.")
    if unknown:
        counts = [f"{name} ({count})" for name, count in Counter(map(_name, unknown)).items()]
        reading.warnings.append(
            f"ANDES does not know the model {listing(counts, 20)}, so the grid was read without it."
        )
    used = {model: _known()[model]["destination"] for model in map(_model, usable)}
    if swapped := [f"{other} for {model}" for model, other in used.items() if other != model]:
        reading.warnings.append(
            f"ANDES stands in another model, which changes the modes: {listing(swapped)}."
        )
    if bare := [_called(machine) for machine, on in running.items() if on and machine not in by_machine]:
        reading.warnings.append(
            f"With no dynamic model, {listing(bare, 4)} is held at its voltage and power, "
            "or at its angle if it is the slack."
        )


def _model(record: Record) -> str:
    return record.cells[1].upper()


def _name(record: Record) -> str:
    """A user's model has its name after the machine."""
    return record.text(3) if _model(record).startswith("USR") else _model(record)


def _called(machine: Machine) -> str:
    return f"machine {machine[1]} at bus {machine[0]}"


def _require_whole(system: Any, machine: Machine, own: list[Record], unknown: list[Record]) -> None:
    """A generator has one model of each kind, and each has those that it acts on."""
    groups: dict[str, Record] = {}
    for record in own:
        group = system.models[_known()[_model(record)]["destination"]].group
        for earlier in (groups.get(name) for name in (_SOURCES if group in _SOURCES else [group])):
            if earlier is not None:
                raise FormatError(
                    f"Lines {earlier.line} and {record.line} give {_called(machine)} both {_model(earlier)} "
                    f"and {_model(record)}. Keep one of them."
                )
        groups[group] = record
    for record in own:
        for search in _known()[_model(record)].get("find", {}).values():
            for group, conditions in search.items():
                if group in ("StaticGen", *groups) or conditions.get("allow_none"):
                    continue
                lost = [_name(other) for other in unknown if other.text(0) == record.text(0)]
                cause = f"ANDES does not know its {listing(lost)}" if lost else "the file has none"
                raise FormatError(
                    f"The {_model(record)} of {_called(machine)}, on line {record.line}, needs a model of "
                    f"its {_WORDS.get(group, group)}, and {cause}. Give it one that ANDES knows."
                )


def _line(record: Record, numbers: dict[Any, int]) -> str:
    """The record in the one spelling that ANDES reads, with every number checked."""
    model, names = _model(record), _known()[_model(record)]["inputs"]
    if len(record.cells) != len(names) + 1:
        raise FormatError(
            f"The {model} on line {record.line} has {counted(len(record.cells) - 3, 'parameter')}, and needs "
            f"{len(names) - 2}. Look for a missing value or slash."
        )
    values = [
        str(numbers.get(record.identifier(at), 0)) if name in ("ID", "ID2") else _plain(record, at)
        for at, name in enumerate(names[1:], 2)
    ]
    return f"{_plain(record, 0)} '{model}' {' '.join(values)} /"


def _plain(record: Record, at: int) -> str:
    return repr(record.number(at)).removesuffix(".0")

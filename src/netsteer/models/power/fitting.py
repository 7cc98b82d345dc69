"""Fitting the records of .dyr files to a case's generators, with a word on each that does not fit."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from netsteer.errors import FormatError, counted, listing
from netsteer.formats.grids.dyr import DynamicRecord
from netsteer.formats.grids.records import Record
from netsteer.formats.network import Devices
from netsteer.formats.source import Reading
from netsteer.models.power.catalogue import MODELS
from netsteer.models.power.conversions import Values

_EVENTS = ("TOGGLE", "FAULT")
# Fields that hold names.
_NAMES = ("ID2", "CIRCUIT")
# ANDES's parameters that link a device to another of the same generator: that one's group, and its name.
_LINKS = {
    "syn": ("SynGen", "machine"),
    "avr": ("Exciter", "exciter"),
    "reg": ("RenGen", "converter"),
    "ree": ("RenExciter", "electrical control"),
    "rego": ("RenGovernor", "drive train"),
    "rea": ("RenAerodynamics", "aerodynamics"),
    "rep": ("RenPitch", "pitch control"),
}


class Machine(NamedTuple):
    """A generator, as PSS/E names it."""

    bus: int
    id: int | str

    def __str__(self) -> str:
        return f"machine {self.id} at bus {self.bus}"


def machine_of(record: DynamicRecord) -> Machine:
    """The generator that a record is for."""
    head = Record(record.place, {"bus": record.cells[0], "id": record.cells[2]})
    return Machine(int(head.number("bus")), head.identifier("id"))


def generators_of(devices: Devices) -> dict[Machine, dict[str, Any]]:
    """The row of each generator, running or not. Those of a bus that have no id are counted."""
    found, counts = {}, Counter[int]()
    for row in (row for table in ("Slack", "PV") for row in devices.tables.get(table, ())):
        bus = row.get("home", row["bus"])
        counts[bus] += 1
        found[Machine(bus, row.get("subidx", counts[bus]))] = row
    return found


def add_dynamics(
    system: Any,
    devices: Devices,
    records: Sequence[DynamicRecord],
    reading: Reading,
    saved: Devices | None = None,
) -> None:
    """Give the generators of an ANDES system their models. Shares of the generation are those `saved`."""
    generators = generators_of(devices)
    timed = [record for record in records if record.model in _EVENTS]
    known = [record for record in records if record.model in MODELS and not record.is_users]
    unknown = [record for record in records if record.is_users or record.model not in (*MODELS, *_EVENTS)]
    for record in known:
        if machine_of(record) not in generators:
            raise FormatError(
                f"The {record.model} on {record.place} is for {machine_of(record)}, and the case has no such "
                "generator. Give the .dyr file that belongs to this case."
            )
    usable = [record for record in known if generators[machine_of(record)].get("u", 1)]
    if not usable:
        names = listing(sorted({record.model for record in unknown})) or "any for a running generator"
        raise FormatError(f"It has no model that netsteer can use: not {names}. Replace them, as by GENROU.")
    fitting = _Fitting(system, devices, unknown)
    for record in sorted(usable, key=lambda record: list(MODELS).index(record.model)):
        fitting.add(record)

    if idle := len(known) - len(usable):
        reading.notes.append(f"{counted(idle, 'dynamic model')} of generators out of service left out.")
    if timed:
        reading.notes.append(f"{counted(len(timed), 'timed event')} left out.")
    reading.warnings[:0] = _caveats(usable, unknown, generators_of(saved or devices))
    for (model, remark), places in fitting.remarks.items():
        reading.warnings.append(f"In the {model} on {listing(places, 3)}, {remark}.")
    if bare := [
        machine for machine, row in generators.items() if row.get("u", 1) and not fitting.parts[machine]
    ]:
        reading.warnings.append(
            f"With no dynamic model, {listing(bare, 4)} is held at its voltage and power, "
            "or at its angle if it is the slack."
        )


def _caveats(
    used: Sequence[DynamicRecord], dropped: Sequence[DynamicRecord], generators: dict[Machine, dict[str, Any]]
) -> list[str]:
    """One warning for all models that are not as in PSS/E, or none."""
    output = {machine: max(row.get("p0", 0), 0) * row.get("u", 1) for machine, row in generators.items()}
    groups: dict[tuple[str, str], list[DynamicRecord]] = defaultdict(list)
    for record in dropped:
        groups[record.model, "is dropped, since netsteer does not know it"].append(record)
    for record in used:
        if caveat := MODELS[record.model].caveat:
            groups[record.model, caveat].append(record)
    sentences = [
        f"{model} ({counted(len(own), 'record')}{_share(own, output)}) {caveat}."
        for (model, caveat), own in groups.items()
    ]
    return [" ".join(["Some models differ from PSS/E's, which can move the modes.", *sentences])] * bool(
        groups
    )


def _share(records: Iterable[DynamicRecord], output: dict[Machine, float]) -> str:
    # A model of a load or a relay has its bus where a machine's has.
    machines = {machine_of(record) for record in records if record.cells[0].isdecimal()} & output.keys()
    if not machines or not any(output.values()):
        return ""
    return f", {sum(output[machine] for machine in machines) / sum(output.values()):.0%} of the generation"


class _Fitting:
    """Adds devices one by one, each after those that it acts on."""

    def __init__(self, system: Any, devices: Devices, unknown: Sequence[DynamicRecord]) -> None:
        self._system, self._devices, self._unknown = system, devices, unknown
        self._generators = generators_of(devices)
        # For each machine and each of ANDES's groups, the device's idx and its record.
        self.parts: dict[Machine, dict[str, tuple[Any, DynamicRecord]]] = defaultdict(dict)
        self.remarks: dict[tuple[str, str], list[str]] = defaultdict(list)

    def add(self, record: DynamicRecord) -> None:
        entry, machine = MODELS[record.model], machine_of(record)
        model = self._system.models[entry.stand_in or record.model]
        self._require_first(record, model.group)
        names, generator = entry.fields.split(), self._generators[machine]
        fields = record.named(names)
        values: Values = {name: generator[name] for name in ("Sn", "Vn", "ra", "xs") if name in generator}
        values["Sb"] = self._system.config.mva
        values |= {name: fields.identifier(name) if name in _NAMES else fields.number(name) for name in names}
        for conversion in entry.conversions:
            if remark := conversion(values):
                self.remarks[record.model, remark].append(record.place)
        values |= self._links(record, model, values)
        own = {
            name: value for name, value in values.items() if name in model.params.keys() - model.params_ext
        }
        self.parts[machine][model.group] = self._system.add(model.class_name, own), record

    def _require_first(self, record: DynamicRecord, group: str) -> None:
        """A generator has one model of each kind, and is a machine or a converter."""
        machine, sources = machine_of(record), ("SynGen", "RenGen")
        for rival in self.parts[machine].keys() & set(sources if group in sources else [group]):
            earlier = self.parts[machine][rival][1]
            raise FormatError(
                f"The {earlier.model} on {earlier.place} and the {record.model} on {record.place} are both "
                f"for {machine}. Keep one of them."
            )

    def _links(self, record: DynamicRecord, model: Any, values: Values) -> Values:
        """The buses and devices that a device is connected to."""
        machine = machine_of(record)
        generator = self._generators[machine]
        links = {"bus": generator["bus"], "gen": generator["idx"]}
        for name in _LINKS.keys() & model.idx_params:
            links[name] = self._part(record, machine, *_LINKS[name])
        if values.get("BUS2"):
            links["syn2"] = self._part(record, Machine(int(values["BUS2"]), values["ID2"]), *_LINKS["syn"])
        if "CIRCUIT" in values:
            links["line"] = self._line(record, values)
        for remote, meter in (("busr", "busf"), ("busr2", "busf2")):
            bus = int(values.get(remote, 0))
            if bus and bus not in self._system.Bus.uid:
                raise FormatError(
                    f"The {record.model} on {record.place} measures at bus {bus}, which does not exist. "
                    "Correct it, or write 0 for its own bus."
                )
            links[remote] = bus or None
            if meter in values:
                links[meter] = self._system.add("BusFreq", {"bus": bus or generator["bus"], **values[meter]})
        return links

    def _part(self, record: DynamicRecord, machine: Machine, group: str, called: str) -> Any:
        if group in self.parts[machine]:
            return self.parts[machine][group][0]
        lost = [other.model for other in self._unknown if other.cells[0] == str(machine.bus)]
        cause = f"netsteer does not know its {listing(lost)}" if lost else "none is running"
        raise FormatError(
            f"The {record.model} on {record.place} needs a model of the {called} of {machine}, "
            f"and {cause}. Give it one that docs/formats.md lists."
        )

    def _line(self, record: DynamicRecord, values: Values) -> Any:
        """The branch that a plant's controller watches. With none named, any at the plant's bus serves."""
        wanted = {values["FROM"], values["TO"]}
        lines, circuits = self._system.Line, self._devices.circuits
        for at, ends in enumerate(zip(lines.bus1.v, lines.bus2.v, strict=True)):
            named = set(ends) == wanted and (at >= len(circuits) or circuits[at] == values["CIRCUIT"])
            if named or (wanted == {0} and machine_of(record).bus in ends):
                return lines.idx.v[at]
        raise FormatError(
            f"The {record.model} on {record.place} watches circuit {values['CIRCUIT']} from bus "
            f"{values['FROM']:g} to {values['TO']:g}, which does not exist. Correct it."
        )

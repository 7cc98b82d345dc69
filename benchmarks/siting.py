"""Every outage of a grid with its own dynamics, beside loading a case for each. In processor time."""

import time
from pathlib import Path

import netsteer as ns
from benchmarks.cases import Row, peak_megabytes
from benchmarks.peers import busy, one_thread

# One load stands for so many, since a case with a branch off takes as long as the intact one.
_STRIDE = 10


def outages(name: str, band: str, ratio: float, k: int) -> Row:
    """Apart, each case is loaded by itself, and the placement on them all is the same work."""
    import andes

    raw, dyr = (Path(andes.get_case(f"{name}/{name}{end}")) for end in (".raw", "_full.dyr"))
    ns.load(raw, dyr=dyr)  # Imports and ANDES's generated code are not part of a run.
    loads, linearised = [], []

    def elapsed() -> float:
        return time.process_time() - start - sum(loads)

    def note(stage: str, done: int, total: int) -> None:
        """The loads are spread through the run, so that both meet the same load on the machine."""
        if stage == "power flows":
            linearised.append(elapsed())
        if stage in ("power flows", "situations") and done % _STRIDE == 0:
            loads.append(busy(lambda: ns.load(raw, dyr=dyr)))

    with one_thread():
        start = time.process_time()
        system = ns.load(raw, dyr=dyr)
        found = ns.place(system, k, band=band, metric=ns.Damping(ratio), outages=True, progress=note)
    seconds, linearising, loading = elapsed(), linearised[-1], (len(linearised) + 1) * sum(loads) / len(loads)
    return {
        "Situations": len(found.situations),
        "Factor": found.factor,
        "Seconds": seconds,
        "Of them linearising": linearising,
        "Loading apart": loading,
        "Linearising / loading apart": linearising / loading,
        "Whole run / loading apart": seconds / loading,
        "Whole run / the same from loads apart": seconds / (seconds - linearising + loading),
        "Peak MB": peak_megabytes(),
    }

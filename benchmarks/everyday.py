"""Whole commands that people wait for, beside those of an earlier commit, in processor seconds."""

import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.cases import Row

# The seconds on one thread, and each set that was placed.
Run = tuple[float, list[Row]]
ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
BEFORE = "7d7ce8b"
_BRAIN = "data/brains/strucMatrix_ctx_schaefer_200.csv --dynamics normalized"
_OUTPUTS = "--labels data/brains/strucLabels_ctx_schaefer_200.csv --target-outputs cases/goals/networks.csv"
_SUBJECTS = (101309, 102311, 102816, 131217, 211619, 213522, 377451)
_COHORT = " ".join(f"data/brains/cohort/{subject}.mat" for subject in _SUBJECTS) + " --dynamics normalized"
_TARGETS = "0,12,24,36,48,60,72,84"
_MODES = "--inertia 0.05 --damping 0.01 --modes"
_EXACT = f"data/grids/case_ACTIVSg200.m --method exact {_MODES}"
# They run in the shared folder.
QUESTIONS = {
    "118 buses, whole state, K = 50": "place ieee118 -k 50",
    "200 regions, whole state, K = 100": f"place {_BRAIN} -k 100",
    "200 regions, seven outputs, K = 6": f"place {_BRAIN} {_OUTPUTS} -k 6",
    "Seven subjects, eight targets, K = 8": f"place {_COHORT} --targets {_TARGETS} --forbid {_TARGETS} -k 8",
    "118 buses, ten modes, sweep from 3 to 10": f"sweep ieee118 {_MODES} 10 -k 3:10",
    "118 buses, ten modes, K = 5, outages": f"place ieee118 {_MODES} 10 -k 5 --outages",
    "118 buses, ten modes, K = 6, survive": f"place ieee118 {_MODES} 10 -k 6 --survive",
    "200 buses, twelve modes, K = 3, exact": f"place {_EXACT} 12 -k 3",
    "200 buses, nine modes, K = 6, exact": f"place {_EXACT} 9 -k 6",
}
SHORT = {"118 buses, ten modes, K = 5": f"place ieee118 {_MODES} 10 -k 5", "inspect ieee14": "inspect ieee14"}


def rows(shared: Path = SHARED) -> Iterator[Row]:
    """One row a question, then their total, and then the short commands."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", BEFORE, "src"], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        sources = Path(folder) / "src", ROOT / "src"
        for source in sources:
            # This fills the caches of bytecode and of kernels.
            _run(source, SHORT["118 buses, ten modes, K = 5"], shared)
        totals = [0.0, 0.0]
        for name, command in QUESTIONS.items():
            yield (row := _compared(name, *_fastest(sources, command, shared, turns=3)))
            totals = [totals[0] + row["Before"], totals[1] + row["Now"]]
        yield _compared("Total", *((total, []) for total in totals))
        for name, command in SHORT.items():
            yield _compared(name, *_fastest(sources, command, shared, turns=5))


def _fastest(sources: Sequence[Path], command: str, shared: Path, turns: int) -> list[Run]:
    """The fastest run of each source. They take turns, so that a busy moment of the machine falls on both."""
    runs = [[_run(source, command, shared) for source in sources] for _ in range(turns)]
    return [min(own, key=lambda run: run[0]) for own in zip(*runs, strict=True)]


def _run(source: Path, command: str, shared: Path) -> Run:
    environment = os.environ | {"PYTHONPATH": str(source), "OMP_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    words = [sys.executable, "-m", "netsteer", *command.split(), "--json"]
    done = subprocess.run(words, cwd=shared, env=environment, capture_output=True, check=True)
    seconds, result = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start, json.loads(done.stdout)
    return seconds, [one for one in result.get("points", [result]) if "objective" in one]


def _compared(name: str, before: Run, now: Run) -> Row:
    pairs = list(zip(before[1], now[1], strict=True))
    objectives = max((new["objective"] / old["objective"] for old, new in pairs), default="")
    factors = [max((one["factor"] for one in run[1]), default="") for run in (before, now)]
    times = {"Question": name, "Before": before[0], "Now": now[0], "Now / before": now[0] / before[0]}
    return times | {"Objective / before": objectives, "Factor before": factors[0], "Factor now": factors[1]}

"""The real models and right answers beside the checkout. Tests that need them are skipped without them."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="needs the folder ../shared/data")
PAPER = DATA / "paper" / "network23.csv"


def each_reference(kind):
    entries = json.loads((DATA / "reference.json").read_text())[kind] if DATA.is_dir() else [{"file": "none"}]
    cases = [pytest.param(entry, id=Path(entry["file"]).stem, marks=needs_data) for entry in entries]
    return pytest.mark.parametrize("entry", cases)

"""A program written against any release keeps working. Lines are added to released.txt, and never removed."""

import inspect
import pickle

import pytest

import netsteer as ns
from tests.promises.surface import offered, released


def test_all_that_was_released_is_still_offered():
    assert len(released()) > 800
    assert sorted(released() - offered()) == []


def test_no_function_has_gained_an_argument_that_callers_must_give():
    known = released()
    for name in (name for name in ns.__all__ if f"ns.{name}" in known):
        if inspect.isfunction(function := getattr(ns, name)):
            for item in inspect.signature(function).parameters.values():
                if item.default is item.empty and item.kind is not item.VAR_KEYWORD:
                    assert f"ns.{name}({item.name})" in known


def test_a_class_is_found_where_an_old_pickle_names_it():
    assert pickle.loads(b"cnetsteer.api.results\nPlacement\n.") is ns.Placement


def test_an_error_speaks_in_its_readers_terms(run):
    with pytest.raises(ns.InputError, match="'--x' in targets=") as caught:
        ns.place("paper4", 2, targets=["--x"])
    assert "--targets" not in str(caught.value)
    assert "in --targets" in run("place", "paper4", "-k", 2, "--targets", "x", status=2)

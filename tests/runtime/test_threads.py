import threading
import time

import numpy as np
import pytest

import netsteer as ns
from netsteer.runtime import machine
from netsteer.runtime.machine import in_threads


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setattr(machine, "thread_count", lambda: 3)


def test_the_pieces_run_side_by_side_and_their_outcomes_keep_their_order():
    meeting = threading.Barrier(2, timeout=20)

    def square(number):
        if number < 2:
            meeting.wait()
        return number**2

    assert in_threads(square, range(50)) == [number**2 for number in range(50)]


def test_a_piece_may_have_pieces_of_its_own():
    assert in_threads(lambda count: sum(in_threads(abs, range(count))), range(30)) == [
        count * (count - 1) // 2 for count in range(30)
    ]


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_error_stops_the_pieces_that_wait(error):
    begun = []

    def fail(number):
        begun.append(number)
        if number == 1:
            raise error
        time.sleep(0.01)

    with pytest.raises(error):
        in_threads(fail, range(2000))
    assert len(begun) < 1000


def test_every_thread_has_the_callers_rules_for_overflow():
    with np.errstate(over="ignore"):
        assert set(in_threads(lambda _: time.sleep(0.01) or np.geterr()["over"], range(9))) == {"ignore"}


def test_a_large_networks_energy_is_the_same_on_one_thread(monkeypatch):
    system = ns.load("scalefree-300", dynamics="normalized")
    three = ns.evaluate(system, range(250)).energy
    monkeypatch.setattr(machine, "thread_count", lambda: 1)
    assert ns.evaluate(system, range(250)).energy == three > 0

import os
import subprocess
import sys

import pytest

ENUMERATE = "-m", "netsteer", "place", "paper4", "-k", "2", "--method", "exact"


def run(*words, **environment):
    return subprocess.run(
        [sys.executable, *words], env=os.environ | environment, capture_output=True, text=True, check=True
    )


@pytest.mark.slow
def test_the_first_run_says_that_it_compiles_and_the_second_need_not(tmp_path):
    first, second = (run(*ENUMERATE, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert first.stderr.count("Compiling") == 1
    assert second.stderr == ""
    assert first.stdout == second.stdout


def test_a_cached_kernel_is_loaded_without_the_compilers_library():
    imported = run("-X", "importtime", *ENUMERATE).stderr.split()
    assert "numba" in imported
    assert "numba.np.linalg" not in imported


@pytest.mark.slow
def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (blocked := tmp_path / "a file").touch()
    only_there = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": str(blocked)}
    assert "proven optimal" in run(*ENUMERATE, **only_there).stdout


def test_inspect_loads_neither_the_compiler_nor_the_optimisers():
    imported = run("-X", "importtime", "-m", "netsteer", "inspect", "ieee14").stderr.split()
    assert "scipy.linalg" in " ".join(imported)
    assert not {"numba", "scipy.optimize", "scipy.spatial"} & set(imported)

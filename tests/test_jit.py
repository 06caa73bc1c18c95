"""The cache of compiled kernels, in installations that make it hard."""

import os
import subprocess
import sys

import pytest

CALLEE = """
from continuation.jit import kernel
@kernel
def inner(x):
    return {factor} * x
"""
CALLER = """
from callee import inner, kernel
@kernel
def outer(x):
    return inner(x) + 1
print(outer(2.0), "cached" if outer.stats.cache_hits else "compiled")
"""


@pytest.fixture
def site(tmp_path):
    for folder in ("home", "temporary"):
        (tmp_path / folder).mkdir()
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=3))
    (tmp_path / "caller.py").write_text(CALLER)
    return tmp_path


def start(site):
    kept = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    places = {"HOME": str(site / "home"), "TMPDIR": str(site / "temporary")}
    command = [sys.executable, "-B", site / "caller.py"]
    return subprocess.Popen(command, env=kept | places, stdout=subprocess.PIPE, text=True)


def finish(process):
    return process.communicate(timeout=120)[0].strip()


def test_cache_survives_a_race_a_changed_callee_and_damage(site):
    for process in [start(site), start(site)]:
        assert finish(process).startswith("7.0")
    assert finish(start(site)) == "7.0 cached"
    for file in (site / "__pycache__").iterdir():
        file.write_bytes(file.read_bytes()[:40])
    assert finish(start(site)) == "7.0 compiled"
    assert finish(start(site)) == "7.0 cached"
    (site / "callee.py").write_text(CALLEE.format(factor=50))
    assert finish(start(site)) == "101.0 compiled"


@pytest.mark.parametrize("writable", ["home", "temporary"])
def test_read_only_installation(site, writable):
    # A file in a folder's place stops even root, whom permissions would not.
    (site / "__pycache__").touch()
    if writable != "home":
        (site / "home").rmdir()
        (site / "home").touch()
    assert finish(start(site)) == "7.0 compiled"
    assert list((site / writable).rglob("*.nbi"))
    assert finish(start(site)) == "7.0 cached"

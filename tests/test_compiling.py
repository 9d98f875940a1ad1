"""The cache of compiled code, and the search for events on dense output."""

import os
import subprocess
import sys

import numpy as np
import pytest

from rock3d.models.integrator.polynomials import NEVER, first_all_negative, first_negative

MAIN = """
from impact.compiling import entry_point
from toy.constants import OFFSET, Code
from toy.physics import double

@entry_point("the toy")
def compute(x):
    return double(x) + OFFSET + Code.SHIFT
"""
CONSTANTS = "import enum\nOFFSET = {}\nclass Code(enum.IntEnum):\n    SHIFT = {}\n"
PHYSICS = "from impact.compiling import kernel\n@kernel\ndef double(x):\n    return {} * x\n"


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in {
        "main": MAIN,
        "physics": PHYSICS.format(2),
        "constants": CONSTANTS.format(0, 0),
    }.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)

    def run(before="", **changes):
        environment = {
            key: value for key, value in os.environ.items() if not key.startswith("NUMBA")
        }
        script = f"from toy.main import compute\n{before}\nprint(compute(1))"
        command = [sys.executable, "-B", "-c", script]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment | changes, capture_output=True, text=True
        )
        return done.stdout.strip(), "Compiling the toy" in done.stderr

    return run


def test_the_cache_is_reused_until_any_source_changes(toy, tmp_path):
    assert toy() == ("2", True)
    assert toy() == ("2", False)
    (tmp_path / "toy" / "physics.py").write_text(PHYSICS.format(3))
    assert toy() == ("3", True)
    (tmp_path / "toy" / "constants.py").write_text(CONSTANTS.format(10, 0))
    assert toy() == ("13", True)
    (tmp_path / "toy" / "constants.py").write_text(CONSTANTS.format(10, 100))
    assert toy() == ("113", True)


def test_an_update_after_import_does_not_cache_old_code_as_new(toy):
    update = f"open('toy/physics.py', 'w').write({PHYSICS.format(5)!r})"
    assert toy(update) == ("2", True)
    assert toy() == ("5", True)


@pytest.mark.skipif(
    sys.platform != "linux", reason="only Linux moves the user's cache with XDG_CACHE_HOME"
)
def test_a_read_only_install_uses_the_users_cache_or_none(toy, tmp_path):
    blocked = tmp_path / "toy" / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root
    assert toy(XDG_CACHE_HOME=str(tmp_path / "cache")) == ("2", True)
    assert toy(XDG_CACHE_HOME=str(tmp_path / "cache")) == ("2", False)
    assert toy(XDG_CACHE_HOME=str(blocked)) == ("2", True)


@pytest.mark.parametrize("seed", range(50))
def test_the_first_root_is_found_however_brief_the_dip(seed):
    rng = np.random.default_rng(seed)
    first = rng.uniform(0.05, 1.2)
    roots = [first, first + 10 ** rng.uniform(-5, 0), *rng.uniform(1.3, 4, 2 * rng.integers(0, 4))]
    terms = np.polynomial.polynomial.polyfromroots(roots)
    found = first_negative(terms, len(roots), 0.0, 1.0)
    assert found == (pytest.approx(first, abs=1e-7) if first < 1 else NEVER)


def test_all_guards_must_be_negative_at_once():
    spans = [(0.1, 0.3, 0.6, 0.9), (0.35, 0.5, 0.7, 2.0)]
    guards = np.array([np.polynomial.polynomial.polyfromroots(roots) for roots in spans])
    assert first_all_negative(guards, 4, 1.0) == pytest.approx(0.7)
    assert first_all_negative(guards, 4, 0.65) == NEVER

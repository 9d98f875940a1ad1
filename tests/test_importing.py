"""Importing the packages beside a user's own files."""

import subprocess
import sys

import pytest


def python(code, folder):
    (folder / "script.py").write_text(code)
    return subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("own", ["impact.py", "impact/__init__.py"])
@pytest.mark.parametrize("code", ["import rock3d", "import impact, scenes", "import viewers"])
def test_a_users_own_impact_is_named(own, code, tmp_path):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("print('mine')")
    done = python(code, tmp_path)
    assert (
        f"{(tmp_path / own).resolve()} hides the package 'impact'" in done.stderr.splitlines()[-1]
    )
    assert ("mine" in done.stdout) == ("impact" in code)  # rock3d never runs it


def test_folders_of_data_hide_nothing_and_heavy_libraries_wait(tmp_path):
    for name in ("impact", "scenes", "viewers"):
        (tmp_path / name).mkdir()
    heavy = {"pandas", "matplotlib", "numba", "pyvista", "trimesh", "scipy.stats", "scipy.spatial"}
    done = python(
        f"import sys, rock3d, scenes, viewers; print({heavy} & set(sys.modules))", tmp_path
    )
    assert done.stdout.strip() == "set()", done.stderr

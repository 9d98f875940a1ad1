"""Importing the packages beside a user's own files, and only what is used."""

import subprocess
import sys

import pytest

import rock3d
import scenes


def python(code, folder):
    (folder / "script.py").write_text(code)
    return subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("own", ["impact.py", "impact/__init__.py"])
@pytest.mark.parametrize(
    "code", ["import rock3d", "import impact; from scenes import load", "import viewers"]
)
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


def test_a_plain_run_imports_only_what_it_uses(spatial, tmp_path):
    from impact.numba_internals.dispatchers import takes_shortcuts

    spatial.sample(0)  # so that nothing is left to compile
    unused = {"pandas", "matplotlib", "rich", "trimesh", "viewers", "scipy.spatial"}
    unused |= {f"rock3d.{name}" for name in ("assessing", "crosschecking", "fitting", "studies")}
    unused |= {"scenes.command.info", *["scipy.linalg"] * takes_shortcuts()}
    done = python(
        "import atexit, gc, sys\n"
        f"atexit.register(lambda: print({unused} & set(sys.modules), gc.isenabled()))\n"
        "sys.argv[1:] = ['run', 'symmetry-breaking', '--no-pictures']\n"
        "import scenes.__main__",
        tmp_path,
    )
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "set() True"), done.stderr


@pytest.mark.parametrize("package", [rock3d, scenes])
def test_names_that_are_imported_on_first_use_are_like_the_others(package):
    assert set(package._HOMES) <= set(package.__all__) <= set(dir(package))
    assert all(hasattr(package, name) for name in package.__all__)
    assert not hasattr(package, "absent")

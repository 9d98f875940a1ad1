"""The interactive window, driven with real keys and clicks on a virtual display."""

import os
import re
import subprocess
import sys
import time

import pytest


@pytest.fixture
def display(program):
    command = [
        program("Xvfb"),
        "-displayfd",
        "1",
        "-screen",
        "0",
        "1280x800x24",
        "-nolisten",
        "tcp",
        "-noreset",  # or it restarts whenever xdotool, its only client so far, leaves
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        yield os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}"}
        server.terminate()


def test_play_pause_slide_and_step(opengl, display, program, spatial, tmp_path):
    def xdotool(*arguments):
        command = [program("xdotool"), *map(str, arguments)]
        return subprocess.run(command, env=display, capture_output=True, text=True).stdout

    def shown(pattern, after=-1.0):
        """Wait until the title, which repeats the status line, matches. Return its time."""
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline and window.poll() is None:
            title = xdotool("search", "--onlyvisible", "--name", "rock3d", "getwindowname")
            if (
                re.search(pattern, title)
                and (now := float(re.search(r"t = ([\d.]+)", title)[1])) > after
            ):
                return now
            time.sleep(0.05)
        pytest.fail(f"the window never showed {pattern!r}")

    spatial.save(tmp_path)
    command = [sys.executable, "-m", "scenes", "view", tmp_path, "--speed", "0.1"]
    with subprocess.Popen(command, env=display) as window:
        try:
            assert shown("edge .paused") == 0
            xdotool("mousemove", 300, 300, "key", "Right")
            assert shown("after facet_impact") == 0.398579
            xdotool("key", "Right")
            assert shown("after edge_impact") == 0.414313
            xdotool("key", "Left")
            assert shown("after facet_impact") == 0.398579
            xdotool("key", "space")
            shown("playing", after=0.42)
            xdotool("mousemove", 28, 706, "click", 1)  # the play button
            paused = shown("paused")
            time.sleep(0.3)
            assert shown("paused") == paused
            xdotool("mousemove", 407, 705, "click", 1)  # the middle of the slider
            assert shown("paused", after=paused) == pytest.approx(spatial.duration / 2, abs=0.2)
            xdotool("key", "Next")
            shown("after zeno|after facet")
            xdotool("key", "q")
            assert window.wait(60) == 0
        finally:
            window.kill()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_display_gets_a_message(opengl, spatial, command, tmp_path):
    spatial.save(tmp_path / "run")
    done = command("view", "run")
    assert (done.returncode, "no display" in done.stderr) == (1, True)

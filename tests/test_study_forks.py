"""A study that moves from threads to processes."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time

import pytest

import rock3d
from rock3d.studies import forking, local_pool, sampler

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or local_pool.cores() < 2, reason="it needs Linux and two cores"
)

KEYS = {
    "block": {"size": (0.1, 0.06, 0.4)},
    "start": {"tilt": 0.2},
    "study": {"samples": 300, "vary": {"block.size.x": {"normal": (0.08, 0.04)}}},
}
SCENE = rock3d.Scene(**KEYS)


@pytest.fixture(scope="module")
def table():
    return rock3d.study(SCENE, workers=1).samples


@pytest.fixture
def in_forks(monkeypatch):
    """Takes what each sample is to do first, if it is in a fork. No clock decides the move."""
    monkeypatch.setattr(local_pool._Trial, "calls_for_forks", lambda *_: True)
    parent, metrics, before = os.getpid(), sampler._metrics, multiprocessing.active_children()

    def arrange(action):
        def run(*given):
            if os.getpid() != parent:
                action()
            return metrics(*given)

        monkeypatch.setattr(sampler, "_metrics", run)

    yield arrange
    for child in set(multiprocessing.active_children()).difference(before):
        child.join()  # for ever, if one was left behind


def test_processes_give_the_table_of_one_thread(table, in_forks):
    in_forks((has_forked := forking.SharedFlag()).set)
    assert rock3d.study(SCENE).samples.equals(table)
    assert has_forked.is_set() and {"rest", "overturned", "failed"} <= set(table.outcome)


@pytest.mark.parametrize(
    ("action", "error", "words"),
    [
        (lambda: os.kill(os.getpid(), signal.SIGKILL), ChildProcessError, "worker was killed"),
        (lambda: 1 / 0, ZeroDivisionError, "stays to be run"),
    ],
)
def test_a_process_that_fails_loses_nothing(action, error, words, table, in_forks, tmp_path):
    in_forks(action)
    with pytest.raises(error, match=words):
        rock3d.study(SCENE, tmp_path)
    assert rock3d.study(SCENE, tmp_path, workers=1).samples.equals(table)


def test_an_interruption_ends_processes_that_do_not_answer(in_forks):
    is_stuck = forking.SharedFlag()
    in_forks(lambda: is_stuck.set() or time.sleep(1e6))

    def interrupt(*_):
        if is_stuck.is_set():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rock3d.study(SCENE, progress=interrupt)


def test_processes_end_with_a_study_that_is_killed():
    script = (
        "import os, time; from rock3d.studies.forking import Forks;"
        "forks = Forks(time.sleep, 2); forks.submit(1e6); forks.submit(0).result();"
        "os.kill(os.getpid(), 9)"
    )
    # It reads until every process that shares the pipe has ended.
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (-9, b"")


def test_no_fork_is_made_while_another_thread_is_in_a_run(table, in_forks):
    in_forks((has_forked := forking.SharedFlag()).set)
    is_inside, may_leave = threading.Event(), threading.Event()
    keys = {"progress": lambda *_: is_inside.set() or may_leave.wait(), "workers": 1}
    (other := threading.Thread(target=rock3d.study, args=[SCENE], kwargs=keys)).start()
    is_inside.wait()
    try:
        assert rock3d.study(SCENE).samples.equals(table) and not has_forked.is_set()
    finally:
        may_leave.set()
        other.join()


@pytest.mark.parametrize(
    ("processor", "left", "expected"), [(1.0, 10**4, True), (1.9, 10**4, False), (1.0, 10, False)]
)
def test_only_idle_cores_and_a_long_wait_call_for_processes(processor, left, expected, monkeypatch):
    class Clock:
        now = 0.0
        perf_counter = staticmethod(lambda: Clock.now)
        process_time = staticmethod(lambda: processor * Clock.now)

    monkeypatch.setattr(local_pool, "time", Clock)
    trial, Clock.now = local_pool._Trial(cells=20, width=2), 1.0
    assert not trial.calls_for_forks(20, left)
    Clock.now = 2.0
    assert trial.calls_for_forks(100, left) == expected

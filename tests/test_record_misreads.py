"""Tables that look as if they said something else: each is read rightly, or refused."""

import numpy as np
import pytest

from rock3d import Ground, InputError, Record, Scene, load_run, simulate

TIMES = 0.01 * np.arange(200)
EAST, NORTH, UP = (
    peak * np.sin(rate * TIMES) * np.sin(np.pi * TIMES / 2)
    for peak, rate in ((3.0, 9), (2.0, 14), (1.0, 23))
)
CLOCK = "10:00:{:06.3f}".format


@pytest.fixture
def table(tmp_path):
    def write(header, *columns):
        rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
        (tmp_path / "a.csv").write_text("\n".join([header, *rows, ""]).lstrip("\n"))
        return tmp_path / "a.csv"

    return write


def assert_series(record, times=TIMES, values=EAST):
    assert np.array(record.series) == pytest.approx(np.array([times, values]), abs=1e-9)


def test_records_side_by_side_keep_their_own_times_also_when_stored(table, tmp_path):
    ended = [""] * 50
    heading = "Time (s),Kobe (m/s2),Time (s),Chi (m/s2)"
    path = table(heading, [*TIMES[:150] / 2, *ended], [*NORTH[:150], *ended], TIMES, EAST)
    assert_series(Record(file=path, component="Kobe"), TIMES[:150] / 2, NORTH[:150])
    scene = Scene(block={"size": (1, 1, 1)}, ground={"x": {"file": path, "component": "Chi"}})
    simulate(scene).save(tmp_path / "run")
    assert_series(load_run(tmp_path / "run").scene.ground.x)


def test_several_pairs_to_a_line_are_one_series(table):
    path = table("", *np.c_[TIMES, EAST].reshape(-1, 8).T)
    assert_series(Record(file=path, units="m/s2"))


@pytest.mark.parametrize(
    "title",
    [
        "Trigger acceleration (gal): 2.0",
        "Accelerometer range (g): 2",
        "accelerogram scaled to 0.3 (g)",
    ],
)
def test_the_unit_of_a_setting_is_not_the_tables(table, title):
    path = table(f"{title}\ntime,acc", TIMES, EAST)
    assert_series(Record(file=path, units="m/s2"))
    with pytest.raises(InputError, match="names no unit"):
        Record(file=path)


@pytest.mark.parametrize(
    "title",
    [
        "Sampling interval: 10 [ms]",
        "dt = 10 (ms)",
        "dt,10,ms",
        "dt = 1/100 s",
        "Sample rate: 0.1 [kHz]",
        "Sample rate: 0.1 kS/s",
        "Sampling rate: 10 ms",
        "Sampling rate (s): 0.01",
        "Shake table test, step 3\ndt = 0.01",
        "Imperial Valley-06, Delta, 262\nSample rate: 100",
    ],
)
def test_a_step_in_a_title_keeps_its_unit(table, title):
    assert_series(Record(file=table(f"{title}\nacc (m/s2)", EAST)))


@pytest.mark.parametrize("header", ["Time unit: ms\ntime,acc", "time,acc\nms,m/s2\nCh0,Ch1"])
def test_a_unit_of_time_above_the_headings_counts(table, header):
    assert_series(Record(file=table(header, 50 * TIMES, EAST), units="m/s2"), TIMES / 20)


def test_times_of_day_keep_a_gap(table):
    times = TIMES + 3 * (TIMES > 1)
    assert_series(Record(file=table("Time,Acc (m/s2)", map(CLOCK, times), EAST)), times)


THOUSANDS = [f'"{value:,.0f}"' for value in 1000 * EAST]


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("Time (s),Acc (mm/s2)", (TIMES, THOUSANDS), "thousands separator"),
        ("Sample rate: 200 Hz\nTime,Acc (g)", ([*map(CLOCK, TIMES)], EAST), "times of day"),
        ("Time,Acc (g)", (45000.5 + TIMES / 86400, EAST), "in days"),
        ("time,acc in 1/10 g", (TIMES, EAST), "names no unit"),
        ("NUMBER OF DATA : 1000\ntime,acc (g)", (TIMES, EAST), "cut off"),
        ("dt = 0.01\nunits: g\nNumber of samples: 600\nEW,NS,UD", (EAST, NORTH, UP), "600 values"),
        ("# dt = 0.01\n# units: g", ([*NORTH, "# Component EW", *EAST],), "another series"),
    ],
)
def test_what_would_be_misread_is_refused(table, header, columns, message):
    with pytest.raises(InputError, match=message):
        Ground(record=table(header, *columns))


HALF = 0.5**0.5


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("time,X (270 deg),Y (180 deg),Z", (TIMES, -EAST, -NORTH, UP)),
        ("time,EW (+W),NS (+S),UD", (TIMES, -EAST, -NORTH, UP)),
        ("time,HNE 135,HNN 45,HNZ", (TIMES, HALF * (EAST - NORTH), HALF * (EAST + NORTH), UP)),
        ("time,Up,Roof North,Roof West", (TIMES, UP, NORTH, -EAST)),
        ("time,Up,Ch2 South,Ch3 West", (TIMES, UP, -NORTH, -EAST)),
        ("dt = 0.01\nL,T,V", (EAST, NORTH, UP)),
        ("dt = 0.01\nS00E,S90W,VERT", (-NORTH, -EAST, UP)),
        ("time,NS,EW,UD\nmsec,m/s2,m/s2,m/s2", (1000 * TIMES, NORTH, EAST, UP)),
    ],
)
def test_headings_give_the_axes(table, header, columns):
    ground = Ground(record={"file": table(header, *columns), "units": "m/s2"})
    assert ground.acceleration(TIMES[:-1]) == pytest.approx(np.c_[EAST, NORTH, UP][:-1], abs=1e-9)


def test_velocity_beside_acceleration_is_no_vertical(table):
    ground = Ground(record=table("units: m/s2\nt,a,v,d", TIMES, EAST, NORTH, UP))
    assert (ground.y, ground.z) == (None, None)
    assert_series(ground.x)

"""The tables that phones and loggers export. Every measurement here is simulated."""

import csv
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from damage import damaged

from rock3d import InputError, Scene, measure, simulate
from rock3d.fitting.sensor import read_signal

SCENE = Scene(block={"size": (0.1, 0.06, 0.4)}, start={"tilt": "8 deg"})
HOUSNER = 1 - 1.5 * np.sin(np.arctan(0.1 / 0.4)) ** 2
TIMES = np.arange(300) / 100


def simulated(times=TIMES, seed=0, release=0.503):
    rates = np.random.default_rng(seed).normal(0, 0.003, (len(times), 3))
    rates[:, 1] += simulate(SCENE).sample((times - release).clip(0))["wy"]
    return rates.round(4)


@pytest.fixture(scope="module")
def rates():
    return simulated()


def table(rates, heading, form, times=TIMES):
    lines = [heading]
    for n, (t, (x, y, z)) in enumerate(zip(times, rates, strict=True)):
        stamp = pd.Timestamp("2020-01-01 23:59:59") + pd.Timedelta(milliseconds=round(1e3 * t))
        keys = dict(zip("xyzXYZ", (x, y, z, *np.degrees([x, y, z])), strict=True))
        keys |= {"n": n, "t": t, "ms": round(1e3 * t), "size": np.linalg.norm([x, y, z])}
        keys |= {"at": stamp, "milli": stamp.microsecond // 1000, "ns": stamp.value}
        lines.append(form.format(epoch=stamp.value // 10**6, **keys))
    return "\n".join(lines) + "\n"


PHYPHOX = '"Time (s)","Gyroscope x (rad/s)","Gyroscope y (rad/s)","Gyroscope z (rad/s)"'
CLEAN = (PHYPHOX, "{t:.2f},{x},{y},{z}")
LOGGER = ("time,seconds_elapsed,z,y,x", "{ns},{t},{z},{y},{x}")
WITMOTION = (
    "time\tDeviceName\tChipTime()\tAccX(g)\tAccY(g)\tAccZ(g)\tAsX(°/s)\tAsY(°/s)\tAsZ(°/s)\t"
    "AngleX(°)\tAngleY(°)\tAngleZ(°)\tTemperature(°C)",
    "{at:%Y-%m-%dT%H:%M:%S}.{milli:03}\tWT1(00:00:01)\tnull\t0\t0\t1\t{X}\t{Y}\t{Z}\t1\t2\t3\t20",
)
LAYOUTS = {
    "phyphox": (PHYPHOX + ',"Absolute (rad/s)"', "{t:.9E},{x:.9E},{y:.9E},{z:.9E},{size:.9E}"),
    "bare axes": ("Time (s);X (rad/s);Y (rad/s);Z (rad/s)", "{t};{x};{y};{z}"),
    "Sensor Logger": LOGGER,
    "WitMotion": WITMOTION,
    "Physics Toolbox": (
        "# sensor:multi_record\ntime,gFx,gFy,gFz,ax,ay,az,wx,wy,wz,",
        "{t},0,0,1,0,0,0,{x},{y},{z},",
    ),
    "Physics Toolbox, by the clock": (
        "time,wx (rad/s),wy (rad/s),wz (rad/s)",
        "{at:%H:%M:%S}:{milli:03},{x},{y},{z}",
    ),
    "MetaWear": (
        "epoch (ms),time (01:00),elapsed (s),x-axis (deg/s),y-axis (deg/s),z-axis (deg/s)",
        "{epoch},{at:%Y-%m-%dT%H.%M.%S}.{milli:03},{t},{X},{Y},{Z}",
    ),
    "SensorLog": (
        "loggingTime(txt),loggingSample(N),accelerometerTimestamp_sinceReboot(s),"
        "accelerometerAccelerationX(G),gyroTimestamp_sinceReboot(s),gyroRotationX(rad/s),"
        "gyroRotationY(rad/s),gyroRotationZ(rad/s),motionYaw(rad),motionRotationRateX(rad/s),"
        "motionRotationRateY(rad/s),motionRotationRateZ(rad/s)",
        "{at:%Y-%m-%d %H:%M:%S} +0100,{n},{size},0.1,{t},{x},{y},{z},0.5,{z},{x},{y}",
    ),
    "EuRoC": (
        "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],"
        "a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]",
        "{ns},{x},{y},{z},0,0,9.8",
    ),
    "a microcontroller": ("millis,ax,ay,az,gx_dps,gy_dps,gz_dps", "{ms},0,0,1,{X},{Y},{Z}"),
    "milliseconds since 1970": (
        "Timestamp,Angular velocity Z (°/s),Angular velocity X (°/s),Angular velocity Y (°/s)",
        "{epoch},{Z},{X},{Y}",
    ),
    "gravity beside rates": (
        "t,gx (m/s2),gy (m/s2),gz (m/s2),GYROX (deg/s),GYROY (deg/s),GYROZ (deg/s),heart rate",
        "{t},0,0,9.8,{X},{Y},{Z},60",
    ),
    "a spreadsheet's minutes": ("Time,omega x (rad/s),omega y (rad/s),omega z (rad/s)",
        "{at:%M:%S}.{milli:03},{x},{y},{z}"),
}  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def signal(text, name="log.csv", units=None, rate=None, columns=None):
        (tmp_path / name).write_text(text, "utf-8")
        return read_signal(tmp_path / name, units, rate, columns)

    return signal


def assert_same(signal, rates, times=TIMES):
    assert signal.times == pytest.approx(times, abs=1e-6)
    assert signal.values == pytest.approx(rates, abs=1e-12)


@pytest.mark.parametrize("name", LAYOUTS)
def test_an_apps_layout_reads_as_a_clean_one_and_a_wrong_rate_is_refused(read, rates, name):
    text = table(rates, *LAYOUTS[name])
    assert_same(read(text), rates)
    assert_same(read(text, rate=100), rates)
    with pytest.raises(InputError, match="100 Hz, not 50"):
        read(text, rate=50)


def test_the_unit_of_an_app_that_names_none(read, rates):
    text = table(rates, *LOGGER)
    assert "taken as Sensor Logger's gyroscope" in read(text).warnings[0]
    assert read(text, "Gyroscope.csv").warnings == []
    assert_same(read(text, units="deg/s"), np.radians(rates))
    with pytest.raises(InputError, match="another sensor"):
        read(text, "Accelerometer.csv")
    with pytest.raises(InputError, match="100 Hz, not 50"):
        read(text, units="rad/s", rate=50, columns=list("xyz"))


def test_a_rate_settles_the_unit_of_ticks_but_cannot_contradict_them(read, rates):
    text = table(rates, "PacketCounter,SampleTimeFine,Gyr_X,Gyr_Y,Gyr_Z", "{n},{ms}000,{x},{y},{z}")
    assert_same(read(text, units="rad/s", rate=100), rates)
    for rate, message in [(None, "give rate"), (50, "step by 10000, which does not fit 50 Hz")]:
        with pytest.raises(InputError, match=message):
            read(text, units="rad/s", rate=rate)


def test_a_counter_shows_the_samples_that_were_lost(read, rates):
    lines = table(rates, "sample,gyro x,gyro y,gyro z", "{n},{x},{y},{z}").split("\n")
    signal = read("\n".join(lines[:101] + lines[111:]), units="rad/s", rate=100)
    assert_same(signal, *(np.delete(it, range(100, 110), axis=0) for it in (rates, TIMES)))
    assert "no samples for 0.11 s after 0.99 s" in signal.warnings[0]


def test_rows_that_repeat_are_left_out(read, rates):
    lines = table(rates, *CLEAN).split("\n")
    twice = read("\n".join(lines[:100] + lines[99:]))
    assert_same(twice, rates)
    assert "from line 101" in twice.warnings[0]
    stale = read("\n".join([*lines[:150], lines[148], *lines[151:]]))
    assert_same(stale, np.delete(rates, 149, axis=0), np.delete(TIMES, 149))
    with pytest.raises(InputError, match="must increase, but line 302"):
        read("\n".join(lines[:-1] + lines[1:]))


@pytest.mark.parametrize("lag", [0, 0.001])
def test_samples_that_arrive_in_bursts_are_spaced_evenly(read, rates, lag):
    arrivals = np.arange(300) // 4 * 0.04 + np.arange(300) % 4 * lag
    signal = read(table(rates, *WITMOTION, arrivals))
    assert_same(signal, rates)
    assert "evenly at 100 Hz" in signal.warnings[0]
    with pytest.raises(InputError, match="lost between"):
        read(table(rates, *WITMOTION, arrivals + 0.5 * (TIMES >= 1)))


@pytest.mark.parametrize("between", ["{x},{y},{z}", ",,"])
def test_the_rows_of_other_sensors_are_left_out(read, rates, between):
    form = "{t:.2f}0,1,{x},{y},{z}\n{t:.2f}1,2,BETWEEN\n{t:.2f}7,3,BETWEEN"
    assert_same(read(table(rates, "time,gFx,wx,wy,wz", form.replace("BETWEEN", between))), rates)


def test_columns_are_named_without_doubt(read, rates):
    heading = "Site,t,X (m/s2),Y (m/s2),X (rad/s),Y (rad/s),Z (rad/s)"
    text = table(rates, heading, "a,{t},0.1,0.2,{x},{y},{z}")
    assert_same(read(text, columns=list("xyz"), units="rad/s"), rates)
    assert_same(read(text, columns=[5, 6, 7]), rates)
    with pytest.raises(InputError, match="no angle or rate"):
        read(text, columns=3, units="rad/s")
    heading = "t," + ",".join(f"gyro {n} {axis} (rad/s)" for n in (1, 2) for axis in "xyz")
    with pytest.raises(InputError, match="cannot tell which"):
        read(table(rates, heading, "{t},{x},{y},{z},{x},{y},{z}"))


def test_a_dataframe_may_have_dates(rates):
    frame = pd.DataFrame(rates, columns=[f"gyro {axis} (rad/s)" for axis in "xyz"])
    frame["when"] = pd.date_range("2020-01-01", periods=300, freq="10ms", tz="UTC")
    assert_same(read_signal(frame, None, None, None), rates)


def test_an_export_as_a_workbook_or_a_zip(tmp_path, rates):
    book = openpyxl.Workbook()
    book.active.title = "Raw Data"
    book.active.append(next(csv.reader(io.StringIO(PHYPHOX))))
    for row in np.c_[TIMES, rates].tolist():
        book.active.append(row)
    book.create_sheet("Metadata Device").append(["version", 1.1])
    book.save(tmp_path / "a.xlsx")
    assert_same(read_signal(tmp_path / "a.xlsx", None, None, None), rates)
    book.copy_worksheet(book.active).title = "Trial 2"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="which of Raw Data, Trial 2"):
        read_signal(tmp_path / "a.xlsx", None, None, None)
    assert_same(read_signal(tmp_path / "a.xlsx/Trial 2", None, None, None), rates)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as export:
        for name, size in [("Accelerometer", 3), ("Gyroscope", 1), ("GyroscopeUncalibrated", 2)]:
            export.writestr(f"{name}.csv", table(size * rates, *LOGGER))
    assert_same(read_signal(tmp_path / "a.zip", None, None, None), rates)


def test_at_100_hz_every_restitution_is_given_with_an_honest_uncertainty():
    """Housner's formula is the truth. A release at any time puts the impacts anywhere in a step."""
    impacts = []
    for seed, release in enumerate(np.linspace(0.5, 0.51, 30, endpoint=False)):
        columns = {"t": TIMES, "w (rad/s)": simulated(TIMES, seed, release)[:, 1]}
        found = measure(SCENE, columns)
        is_warned = any("uncertain by over 0.02" in warning for warning in found.warnings)
        assert is_warned or found.impacts.restitution.to_numpy() == pytest.approx(HOUSNER, abs=0.02)
        impacts.append(found.impacts)
    rows = pd.concat(impacts)
    assert rows.restitution.notna().all()
    assert ((rows.restitution - HOUSNER).abs() < rows.restitution_uncertainty).mean() > 0.9
    assert rows.restitution[0].mean() == pytest.approx(HOUSNER, abs=0.005)


def test_the_command_prints_no_nan(command, tmp_path):
    (tmp_path / "a.toml").write_text('block.size = [0.1, 0.06, 0.4]\nstart.tilt = "8 deg"')
    times = np.arange(100) / 40
    (tmp_path / "a.csv").write_text(table(simulated(times), PHYPHOX, "{t},{x},{y},{z}", times))
    done = command("fit", "a.toml", "a.csv", "--measure-only")
    assert "restitution" in done.stdout and "nan" not in done.stdout and "40 Hz" in done.stderr


@pytest.mark.parametrize("layout", [CLEAN, LOGGER, WITMOTION], ids=range(3))
def test_damage_gives_only_our_error(tmp_path, rates, layout):
    refused = 0
    for content in damaged(table(rates, *layout).encode(), 300):
        (tmp_path / "a").write_bytes(content)
        try:
            found = measure(SCENE, tmp_path / "a")
            assert np.isfinite(found.history.lean).all() and found.summary()
        except InputError as error:
            refused += 1
            assert len(str(error)) < 600
    assert 50 < refused < 300


@pytest.mark.parametrize(
    ("unit", "size"), [("rpm", np.pi / 30), ("rev/s", 2 * np.pi), ("mdps", np.pi / 180e3)]
)
def test_a_headings_unit_is_never_overruled_in_silence(read, rates, unit, size):
    text = table(rates / size, f"t,gx ({unit}),gy ({unit}),gz ({unit})", CLEAN[1])
    assert_same(read(text), rates)
    assert_same(read(text.replace(f" ({unit})", ""), units=unit), rates)
    with pytest.raises(InputError, match="is not in deg/s"):
        read(text, units="deg/s")
    assert "'lsb', which is no known" in read(text.replace(unit, "LSB"), units=unit).warnings[0]


def test_a_motors_speed_is_not_the_rocking(read, rates):
    signal = read(table(rates, "t,motor (rpm),theta (deg)", "{t},60,{Y}"))
    assert_same(signal, rates[:, 1:2])


def test_a_titles_unit_is_used_or_warned_of(read, rates):
    signal = read(table(rates, "# units: deg/s\ntime,wx,wy,wz", "{t},{X},{Y},{Z}"))
    assert_same(signal, rates)
    assert not signal.warnings
    signal = read(table(rates, "# units: deg/s\ntime,wx,wy,wz", CLEAN[1]), units="rad/s")
    assert_same(signal, rates)
    assert "title gives the unit deg/s" in signal.warnings[0]
    assert_same(read(table(rates, "# Angle units: deg\ntime,wx,wy,wz", CLEAN[1])), rates)


@pytest.mark.parametrize(
    ("start", "first"), [("Sample rate: 100 Hz\n", ""), ("dt (ms),", "10,"), ("fs (Hz),", "100,")]
)
def test_a_rate_that_the_file_contradicts_is_warned_of(read, rates, start, first):
    text = table(rates, start + "gx (rad/s),gy (rad/s),gz (rad/s)", first + "{x},{y},{z}")
    assert_same(read(text, rate=100), rates)
    assert not read(text, rate=100).warnings
    assert "gives 100 Hz, but it was read at 50 Hz" in read(text, rate=50).warnings[0]


def test_three_columns_that_name_no_axes(read, rates):
    text = table(rates, "t,test1 (deg),test2 (deg),test3 (deg)", "{t},{X},{Y},{Z}")
    with pytest.raises(InputError, match="cannot tell which"):
        read(text)
    assert_same(read(text, columns="test2"), rates[:, 1:2])
    assert "only 'test3 (deg)' was used" in read(text.replace(" (deg),", ",")).warnings[0]
    text = text.replace("test", "angle")
    assert_same(read(text), rates)
    assert "taken as x, y and z" in read(text).warnings[0]
    assert not read(text, columns=[2, 3, 4]).warnings


def test_a_spreadsheets_days_become_seconds(read, rates):
    heading = PHYPHOX.replace("Time (s)", "Time")
    assert_same(read(table(rates, heading, "{t},{x},{y},{z}", 45000.5 + TIMES / 86400)), rates)

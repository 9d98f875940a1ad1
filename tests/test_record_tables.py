"""Records in text tables, and what is done to a record after reading."""

import numpy as np
import pytest
from record_writers import shaking, wrap
from support import G

from rock3d import Ground, InputError, Record, Scene, simulate

TIMES = 0.02 * np.arange(120)
VALUES = np.round(shaking(np.random.default_rng(0), 120) / 2000, 5)


def rows(form="{t:.2f},{a}", times=TIMES, values=VALUES):
    pairs = enumerate(zip(times, values, strict=True))
    return "".join(form.format(n=n, t=t, ms=1e3 * t, a=a, si=G * a) + "\n" for n, (t, a) in pairs)


@pytest.fixture
def read(tmp_path):
    def record(text, encoding="utf-8", **keys):
        (tmp_path / "table.AT2").write_bytes(text.encode(encoding))
        return Record(file=tmp_path / "table.AT2", **keys)

    return record


ORDINARY = {
    "plain": "time,acc (g)\n" + rows(),
    "titles": "Test 7, 2020-01-02\nPGA (cm/s2): 3\n\n,,\ntime,acc (g)\n" + rows(),
    "blank rows and trailing commas": "time,acc (g),\n" + rows("{t:.2f},{a},\n,,"),
    "leading commas": ",time,acc (g)\n" + rows(",{t:.2f},{a}"),
    "semicolons": "sep=;\nZeit [s];a [g]\n" + rows("{t:.2f};{a}").replace(".", ","),
    "tabs": "t\ta in m/s²\n" + rows("{t:.2f}\t{si}").replace(".", ","),
    "padded tabs": "t\t\ta (g)\n" + rows("{t:.2f}\t\t{a}"),
    "spaces": "Time (sec)   Acceleration (m/sec/sec)\n" + rows("  {t:.2f}   {si}"),
    "spaces and decimal commas": "t a_g\n" + rows("{t:.2f} {a}").replace(".", ","),
    "quoted decimal commas": '"t","a (g)"\n'
    + rows('"{t:.2f}"|"{a}"').replace(".", ",").replace("|", ","),
    "Fortran": "# units: g\n" + rows("{t:12.4E}{a:12.5E}").replace("E", "D"),
    "a row of units": "Time,Acceleration\ns,m/s^2\n" + rows("{t:.2f},{si}"),
    "a unit in a title": "Acceleration in m s-2\n" + rows("{t:.2f} {si}"),
    "milliseconds": "time_ms,acc_m/s2\n" + rows("{ms:.0f},{si}"),
    "swapped": "acc (g),time (s)\n" + rows("{a},{t:.2f}"),
    "swapped, with no headings": "units: g\n" + rows("{a},{t:.2f}"),
    "columns of text": "date,t,a (g),site\n" + rows("2020-01-02T03:04,{t:.2f},{a},Kobe 2"),
    "a row index": ",t,a (g)\n" + rows("{n},{t:.2f},{a}"),
    "numbered samples": "dt = 20 ms\nsample,a (g)\n" + rows("{n},{a}"),
    "velocity too": "t,vel (cm/s),acc (g),disp\n" + rows("{t:.2f},1.5,{a},2.5"),
    "comments and a footer": "t,a (g)\n" + rows("{t:.2f},{a}\n# x") + "End of data\n",
    "true minus signs": "t,a (g)\n" + rows().replace("-0", "−0"),
    "one column": "Sampling rate: 50 Hz\nacc (g)\n" + rows("{a}"),
    "one column with decimal commas": "dt=0,02\nacc (g)\n" + rows("{a}").replace(".", ","),
    "a count and a step": "units: g\n120 0.02\n" + rows("{a}"),
    "a PEER header": "ACCELERATION IN UNITS OF G\nNPTS= 120, DT= .02 SEC\n" + rows(),
    "the same with spaces": "ACCELERATION IN UNITS OF G\nNPTS= 120, DT= .02\n" + rows("{t} {a}"),
    "wrapped": "120 points, time step 0.02 s, units are (g)\n"
    + "\n".join(wrap(VALUES, 7, "%8.5f ")),
    "wrapped and run together": "120 samples\ndt: .02\nunit: g\n"
    + "\n".join(wrap(VALUES, 8, "%8.5f")),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_table_is_read_as_a_clean_one(read, name):
    record = read(ORDINARY[name])
    assert record.series[0] == pytest.approx(TIMES, abs=1e-14)
    assert record.series[1] == pytest.approx(G * VALUES, abs=1e-14)
    assert record.warnings == ()


@pytest.mark.parametrize("encoding", ["cp1252", "cp1250", "utf-16", "utf-8-sig"])
def test_encodings(read, encoding):
    text = "Prüfung bei 20 °C\nZeit;a (g)\n" + rows("{t:.2f};{a}").replace(".", ",")
    assert read(text, encoding).series[1] == pytest.approx(G * VALUES)


@pytest.mark.parametrize(
    ("text", "cause", "keys"),
    [
        (rows(), "names no unit; set units", {"units": "g"}),
        ("t,a (g x 1000)\n" + rows(), "names no unit", {"units": "g"}),
        ("# units: gal\nt,a (g)\n" + rows(), "names no unit", {"units": "g"}),
        ("a (g)\n" + rows("{a}"), "no step; set dt", {"dt": 0.02}),
        ("t,a (g)\n" + rows("{ms:.0f},{a}"), "may not be seconds; set dt", {"dt": 0.02}),
        ("t,a (g),b (g)\n" + rows("{t:.2f},0.5,{a}"), "set component", {"component": "b"}),
        ("unit: g\ndt=.02\n" + rows("{a} 0.{n}7 0.1"), "set wrapped = true", {"component": 1}),
    ],
)
def test_an_ambiguous_table_names_the_key_that_settles_it(read, text, cause, keys):
    with pytest.raises(InputError, match=cause):
        read(text)
    assert np.array(read(text, **keys).series) == pytest.approx(np.array([TIMES, G * VALUES]))


def test_a_wrapped_series_is_known_by_its_smoothness_and_noise_is_asked_about(read):
    keys = {"units": "g", "dt": 0.02}
    record = read("\n".join(wrap(VALUES, 4, "%9.5f")), **keys)
    assert record.series[1] == pytest.approx(G * VALUES)
    assert "4 values to a line" in record.warnings[0]
    noise = np.random.default_rng(1).normal(size=400).round(4) / 10
    text = "\n".join(wrap(noise, 4, "%9.5f"))
    with pytest.raises(InputError, match="wrapped"):
        read(text, **keys)
    assert read(text, wrapped=True, **keys).series[1] == pytest.approx(G * noise)
    twins = rows("{a} {a}")  # two sensors on one axis are not one series
    assert read(twins, component=2, **keys).series[1] == pytest.approx(G * VALUES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(g)\n0 0.1\n0.1 nan\n", "line 3"),
        ("(g)\nnan 0.1\n0.1 0.2\n0.2 0\n", "line 2.*damaged first row"),
        ("(g)\n0 0.1\nthen\n0.1 0.2\n", "line 3"),
        ("t,a (g)\n0,0.1\n0.1,\n0.2,0.3\n", "line 3 has no value"),
        ("t,a (g)\n0,0.1\n0.1,#N/A\n0.2,0.3\n", "line 3"),
        ("t,a (g)\n0,0.1\n#VALUE!,0.1\n0.2,0.3\n", "line 3"),
        ("t,a (g)\n0,0.1\n0.1,1_0\n", "line 3"),
        ("t,a (g)\n0,0.1\n0,0.2\n", "must increase, but line 3"),
        ("t,a (g)\n" + rows() + "2.40", "line 122 is incomplete"),
        ("# 500 points\nt,a (g)\n" + rows(), "promises 500 values but there are 120"),
        ("unit: g\n500 0.02\n" + rows("{a}"), "promises 500"),
        ("t;a (g)\n0;1.234,5\n1;2\n", "both commas and points"),
        ("t,a (g)\n0,0.1\n", "two or more"),
        ("t,a (g)\nabout 0,0\n1,2\n2,3\n", "damaged first row"),
        ("t,a\n" + rows("{t:.2f},{a} g"), "line 2: '-0.27874 g' is not a finite number"),
        ("t, velocity (m/s)\n0, 0.1\n1, 0.2\n", "columns are headed"),
        ("t, u (mm)\n0, 0.1\n1, 0.2\n", "columns are headed"),
        ("Period (s), Sa (g)\n0, 0.1\n1, 0.2\n", "spectrum"),
        ("# ground displacement\nt, u\n0, 0.1\n1, 0.2\n", "this is displacement"),
        ("# Acceleration response spectrum\n0, 0.1\n1, 0.2\n", "this is spectrum"),
        ("# units: cm/s\n0, 0.1\n1, 0.2\n", "not acceleration"),
        ("time (days), acc (g)\n0, 0.1\n1, 0.2\n", "convert them to seconds"),
        ("t,a (gal)\n" + rows(), "says that it is in gal"),
        ("PK\x03\x04", "workbook"),
        ("nothing here", "no rows"),
        ("", "empty"),
    ],
)
def test_bad_tables(read, text, message):
    with pytest.raises(InputError, match=message) as error:
        read(text, units="g")
    assert "table.AT2" in str(error.value)


@pytest.mark.parametrize(
    ("rate", "form"), [(256, ".3f"), (200, ".2f"), (800, ".4f"), (128, ".4g"), (60, ".2f")]
)
def test_rounded_times_are_made_even_again(read, rate, form):
    times = np.arange(3000) / rate
    text = rows(f"{{t:{form}}},{{a}}", times, np.resize(VALUES, 3000))
    assert read(text, units="g").series[0] == pytest.approx(times, abs=1e-12)


@pytest.mark.parametrize(
    "times",
    [
        [0, 0.1, 0.3, 0.4],
        np.delete(TIMES, 60),
        np.cumsum(np.random.default_rng(0).uniform(0.01, 0.03, 100)).round(4),
    ],
)
def test_uneven_times_are_kept(read, times):
    text = rows("{t},{a}", times, VALUES[: len(times)])
    assert np.array_equal(read(text, units="g").series[0], times)


@pytest.mark.parametrize("start", [0.02, 12.5, -3, 1.7e9])
def test_a_late_or_early_start_gives_the_same_run(read, start):
    def run(times):
        record = read(rows(times=times), units="g")
        return simulate(Scene(block={"size": (0.2, 0.2, 1)}, ground={"x": record}))

    clean, late = run(TIMES), run(TIMES + start)
    assert clean.impacts > 0
    assert (late.peak_tilt, late.end_time) == pytest.approx(
        (clean.peak_tilt, clean.end_time), rel=1e-4
    )
    assert any("is 0 s in the run" in note for note in late.warnings) == (start != 0.02)


def test_components_keep_their_places_on_the_files_clock(read):
    x, y = (read(rows(times=TIMES + start), units="g") for start in (10, 11))
    assert Ground(x=x, y=y).acceleration(1.2)[0, :2] == pytest.approx(G * VALUES[[60, 10]])
    assert Ground(x=x.replace({"start": 5})).acceleration(5.2)[0, 0] == pytest.approx(
        G * VALUES[10]
    )


def test_columns_of_one_table_may_end_early_and_differ_in_unit(read, tmp_path):
    text = "t,UD (g),NS (m/s2),EW (g)\n" + rows("{t:.2f},{a},{si},{a}", TIMES[:100], VALUES[:100])
    read(text + rows("{t:.2f},,{si},", TIMES[100:], VALUES[100:]), component=1)
    ground = Ground(record=tmp_path / "table.AT2")
    assert [len(part.series[1]) for part in (ground.x, ground.y, ground.z)] == [100, 120, 100]
    assert ground.acceleration(0.2)[0] == pytest.approx([G * VALUES[10]] * 3)
    read(rows("{t:.2f},{a},{a},{a}"), component=1, units="g")
    with pytest.raises(InputError, match="cannot tell the axis"):
        Ground(record={"file": tmp_path / "table.AT2", "units": "g"})


@pytest.mark.parametrize("units", ["cm/s2", "mm/s2"])
def test_a_unit_that_makes_the_shaking_vanish_is_flagged(read, units):
    assert "Check its units" in read(rows(), units=units).warnings[0]


def test_an_offset_is_flagged_and_removed_only_when_asked():
    values = 1 + 0.3 * np.sin(np.linspace(0, 40 * np.pi, 2000)) * np.hanning(2000)
    record = Record(values=values, dt=0.01, units="g")
    assert record.series[1] == pytest.approx(G * values)
    assert "steady offset of 1 g" in record.warnings[0]
    level = record.replace({"remove_offset": True})
    assert (level.series[1], level.warnings) == (pytest.approx(G * (values - 1), abs=1e-5), ())


@pytest.mark.parametrize("frequency", [0.2, 0.5, 3, 10, 20])
def test_filters_have_butterworths_gain_twice_and_no_delay(frequency):
    times = np.arange(40_000) * 0.002
    wave = np.sin(2 * np.pi * frequency * times)
    found = Record(values=wave, dt=0.002, highpass=0.5, lowpass="10 Hz").series[1]
    warped, low, high = np.tan(np.pi * 0.002 * np.array([frequency, 0.5, 10]))
    gain = 1 / (1 + (low / warped) ** 8) / (1 + (warped / high) ** 8)
    assert found[15_000:25_000] == pytest.approx(gain * wave[15_000:25_000], abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dt": 0.02, "lowpass": 25}, "half the rate"),
        ({"dt": 0.02, "lowpass": 1, "highpass": 2}, "below lowpass"),
        ({"times": TIMES**2, "lowpass": 1}, "uneven"),
        ({"dt": 0.02, "component": 1}, "goes with a file"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        Record(values=VALUES, **keys)

"""A table's series do not depend on its separator, or on its columns of text."""

import csv
import io
import random

import numpy as np
import pytest
from damage import damaged
from support import G

from rock3d import Ground, InputError, Record, Scene, simulate
from rock3d.scene.record import component_of, records_in

SIZES = {"g": G, "m/s2": 1.0, "cm/s2": 0.01}
TEXTS = {
    "": lambda row, count: "",
    "Spare": lambda row, count: "",
    "Date": lambda row, count: "2020-01-02",
    "Day": lambda row, count: "02.01.2020",
    "Logged at": lambda row, count: f"2 Jan 2020 10:{row // 60 % 60:02}:{row % 60:02}",
    "Site": lambda row, count: "Kobe 2",
    "Floor": lambda row, count: "3rd floor, east; by the\tdoor",
    "Depth": lambda row, count: "1.5 m down",
    "Tag": lambda row, count: f"{row:x}f-a" if row % 7 else "12",
    "Pipe": lambda row, count: 'the 5" one',
    "Chip": lambda row, count: "null",
    "Start": lambda row, count: "go" * (row == 0),
    "Event": lambda row, count: "table stopped" * (row == count // 2),
    "End": lambda row, count: "done" * (row == count - 1),
}


def read(path, text, **keys):
    path.write_text(text, "utf-8")
    return records_in({"file": path, **keys})


def random_table(rng):
    """Columns as (heading, unit, cells), and the times and series that they stand for."""
    count = rng.choice([4, 9, 25, 140, 140, 2500])
    times, columns, series = 0.02 * np.arange(count), [], []
    if rng.random() < 0.8:
        unit, size = rng.choice([("s", 1), ("ms", 1000)])
        columns.append(("Time", unit, [f"{size * time:.2f}" for time in times]))
    for axis in "XYZ"[: rng.randint(1, 3)]:
        unit = rng.choice(list(SIZES))
        values = np.round([rng.gauss(0, 2) / SIZES[unit] for _ in times], 4)
        columns.append((f"Acc {axis}", unit, [f"{value:.4f}" for value in values]))
        series.append(values * SIZES[unit])
    if rng.random() < 0.5:
        cells = [f"{rng.gauss(0, 0.1):.4f}" for _ in times]
        columns.insert(rng.randint(1, len(columns)), ("Disp", "m", cells))
    return columns, times, series


def written(rng, columns, separator, extras):
    has_commas, has_unit_row = rng.random() < 0.3, rng.random() < 0.3 and columns[0][0] == "Time"
    count = len(columns[0][2])
    columns = [
        (name, unit, [cell.replace(".", ",") if has_commas else cell for cell in cells])
        for name, unit, cells in columns
    ]
    for name in extras:
        cells = [TEXTS[name](row, count) for row in range(count)]
        columns.insert(rng.randint(0, len(columns)), (name, "", cells))
    names, units, cells = zip(*columns, strict=True)
    joined = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)]
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n")
    writer.writerows([["Shake table, test 7"], []] * rng.randint(0, 1))
    writer.writerows([names, units] if has_unit_row else [joined])
    writer.writerows(zip(*cells, strict=True))
    writer.writerows([["End of data"]] * rng.randint(0, 1))
    return text.getvalue()


@pytest.mark.parametrize("seed", range(150))
def test_any_table_gives_the_same_series_with_any_separator_and_text(tmp_path, seed):
    rng = random.Random(seed)
    columns, times, series = random_table(rng)
    for separator in "\t,;":
        for extras in ([], rng.sample(list(TEXTS), 1), rng.sample(list(TEXTS), rng.randint(2, 4))):
            text = written(rng, columns, separator, extras)
            records = read(tmp_path / "a.txt", text, dt=0.02)
            assert len(records) == len(series), text[:400]
            for record, values, axis in zip(records, series, "XYZ", strict=False):
                assert component_of(record).name == f"Acc {axis}"
                assert np.allclose(record.series, [times, values], rtol=0, atol=1e-12), text[:400]


TIMES = 0.02 * np.arange(100)
ACC = np.round(0.5 * np.sin(9 * TIMES), 4)


def rows(form):
    pairs = enumerate(zip(TIMES, ACC, strict=True))
    return "".join(
        form.format(n=n + 1, t=t, ms=1e3 * t, a=a, si=G * a, d=-a / 8) + "\n" for n, (t, a) in pairs
    )


HEADED = {
    "a date": "Date\tTime (s)\tDisp (m)\tAcc (g)\n" + rows("2020-01-01\t{t:.2f}\t{d}\t{a}"),
    "a spacer": "Time (s)\t\tDisp (m)\tAcc (g)\n" + rows("{t:.2f}\t\t{d}\t{a}"),
    "a headed empty column": "Time (s)\tNote\tDisp (m)\tAcc (g)\n" + rows("{t:.2f}\t\t{d}\t{a}"),
    "milliseconds": "Sensor\tTime (ms)\tAcc (g)\n" + rows("table\t{ms:.1f}\t{a}"),
    "padded rows": "Time (s)\tDisp (m)\tAcc (g)\n" + rows("{t:.2f}\t\t{d}\t\t{a}"),
    "padded headings": "Time (ms)\t\tDisp (m)\t\tAcc (g)\n" + rows("{ms:.0f}\t{d}\t{a}"),
    "tabs above spaces": "Time (s)\t\tDisp (m)\tAcc (g)\n" + rows("{t:.2f} {d} {a}"),
    "single spaces": "Time (ms) Table disp (m) Table acc (g)\n" + rows("{ms:.0f} {d} {a}"),
    "row names": "time_ms\tdisp\tacc_g\n" + rows('"{n}"\t{ms:.0f}\t{d}\t{a}'),
    "a short row of units": "Time,Acc,Disp\nms,g,\n" + rows("{ms:.0f},{a},{d}"),
    "a rule": "Time (ms),Disp (m),Acc (g)\n---,---,---\n" + rows("{ms:.0f},{d},{a}"),
    "a remark": "Time (s)\tDisp (m)\tAcc (g)\nRun 1\n" + rows("{t:.2f}\t{d}\t{a}"),
    "channels": "Time (ms),Disp (m),Acc (g)\n,ch1,ch2\n" + rows("{ms:.0f},{d},{a}"),
    "a title in an empty column": "Gain,1,1\n,t,a (g)\n" + rows(",{t:.2f},{a}"),
    "times of day": "Logged\tAcc (g)\n" + rows("2020-01-01 23:59:5{t:.3f}\t{a}"),
    "a title like a row": "dt,0.02\nSensor,Acc (g)\n" + rows("table,{a}"),
}


@pytest.mark.parametrize("name", HEADED)
def test_headings_stay_with_their_columns(tmp_path, name):
    (record,) = read(tmp_path / "a.txt", HEADED[name])
    assert np.array(record.series) == pytest.approx(np.array([TIMES, G * ACC]), abs=1e-12)


def test_a_log_with_tabs_overturns_the_block_that_its_displacements_would_not_lift(tmp_path):
    (record,) = read(tmp_path / "a.txt", HEADED["a date"], component=1)
    scene = Scene(block={"size": (0.05, 0.3, 0.6)}, ground={"x": record})
    typed = scene.replace({"ground.x": {"values": ACC, "dt": 0.02, "units": "g"}})
    assert simulate(scene).outcome == simulate(typed).outcome == "overturned"


def test_each_column_keeps_its_own_unit(tmp_path):
    text = "Date\tTime (s)\tAcc X (m/s2)\tAcc Y (g)\n" + rows("2020-01-01\t{t:.2f}\t{si}\t{a}")
    for record in read(tmp_path / "a.txt", text):
        assert record.series[1] == pytest.approx(G * ACC)


LABELLED = "site,t,a (g)\n" + rows("Kobe,{t:.2f},{a}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LABELLED.replace("0.00,0.0", "0.00,"), "line 2.*damaged first row"),
        (LABELLED.replace("0.00,0.0", "0.00,O.0"), "line 2.*damaged first row"),
        (LABELLED.replace("Kobe,1.00,", "Kobe,1.00,x"), "line 52: 'x0.2061' is not"),
        (LABELLED.replace("Kobe,1.00,", "Kobe, port,1.00,"), "line 52: 'port' is not"),
        (LABELLED.replace("Kobe,1.00,", '"Kobe,1.00,'), "line 52 has a quote"),
        (LABELLED.replace("Kobe,1.98,", '"Kobe,1.98,') + "Kobe,2,0", "line 101 has a quote"),
        (HEADED["a date"].replace("\t0.00\t", "\tabout 0\t"), "line 2.*damaged first row"),
        (LABELLED + "Kobe,2.00", "line 102 is incomplete"),
        ("t,a (g),b (g)\n0,0.1,0.2\n" + rows("{n},{a},OVER"), "line 3: 'OVER'"),
        ("t,a (g),b (g)\n" + rows("{t:.2f},{a},{a}g"), "line 2: '0.0g'"),
        ("Time (ms) Acc (g) Remark\n" + rows("{t:.2f} {d} {d} {a}"), "cannot match the headings"),
        ("Time (s), Disp (m), Acc (g)\n" + rows("{t:.2f} {d} {d} {a}"), "names no unit"),
    ],
)
def test_damage_is_not_taken_for_text(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.txt", text)


def test_what_is_left_out_is_reported(tmp_path):
    (record,) = read(tmp_path / "a.txt", "t,a (g),b (g)\n" + rows("{t:.2f},{a},NaN"))
    assert "'b (g)' holds no numbers" in record.warnings[0]
    (record,) = read(tmp_path / "a.txt", LABELLED + "Maximum,2.5,0.5\n")
    assert len(record.series[1]) == 100 and "Maximum" in record.warnings[0]


def test_a_note_far_into_a_long_table_is_left_aside(tmp_path):
    values = np.random.default_rng(0).normal(0, 0.1, 200_000).round(5)
    lines = [f"{index / 100}\t{value}" for index, value in enumerate(values)]
    lines[100_000] += "\tsecond run"
    (record,) = read(tmp_path / "a.txt", "\n".join(["t\ta (g)\tnote", *lines]))
    assert np.array_equal(record.series[1], G * values)


def taiwan(sequence="U(+); N(+); E(+)", unit="gal", length=2):
    comments = [
        "#Earthquake Information\n#Origin Time(GMT+08): 2001/02/03-04:05:06\n#Depth(km): 10.0\n",
        f"#StationCode: ABC\n#RecordLength(sec): {length}\n#SampleRate(Hz): 50",
        f"#AmplitudeUnit:  {unit}. DCoffset(corr)\n#AmplitudeMAX. U:   50.000~  -50.000",
        f"#DataSequence: Time {sequence}\n#Data: 4F10.3 \n",
    ]
    table = np.c_[TIMES, 100 * ACC, -2400 * ACC, 300 * ACC]
    return "\n".join(comments) + "%10.3f%10.3f%10.3f%10.3f\n" * 100 % tuple(table.ravel())


@pytest.mark.parametrize(
    ("sequence", "factors"), [("U(+); N(+); E(+)", (3, -24, 1)), ("E(+); U(-); N(+)", (1, 3, 24))]
)
def test_taiwans_comments_give_the_unit_and_the_order(tmp_path, sequence, factors):
    records = read(tmp_path / "a.dat", taiwan(sequence))
    assert [component_of(record).name for record in records] == list(sequence[::6])
    assert Ground(record=tmp_path / "a.dat").acceleration(TIMES[:-1]) == pytest.approx(
        np.outer(ACC[:-1], factors)
    )


def test_a_bad_file_from_taiwan(tmp_path):
    assert "may be cut off" in read(tmp_path / "a.dat", taiwan(length=60))[0].warnings[0]
    for text, message in [
        (taiwan(unit="cm/s"), "not acceleration"),
        (taiwan(unit="count"), "names no unit"),
        (taiwan("U(+); N(+)"), "does not name its 4 columns"),
        (taiwan()[:-15], "line 111 is incomplete"),
    ]:
        with pytest.raises(InputError, match=message):
            read(tmp_path / "a.dat", text)


@pytest.mark.parametrize(
    "whole", [HEADED["a date"], HEADED["times of day"], LABELLED, taiwan()], ids=range(4)
)
def test_damage_gives_only_our_error(tmp_path, whole):
    for content in damaged(whole.encode(), 300):
        (tmp_path / "a").write_bytes(content)
        try:
            assert np.isfinite(Record(file=tmp_path / "a", component=1).series).all()
        except InputError as error:
            assert len(str(error)) < 600

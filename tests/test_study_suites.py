"""Suites that a table lists: with titles and scales, as PEER's search results, and in workbooks."""

import zipfile

import numpy as np
import openpyxl
import pytest
from damage import damaged
from support import G

import rock3d
from rock3d import Ground, InputError, Scene

EAST, NORTH, UP = 0.1, 0.04, 0.02
# One motion, as sensors with these labels would have recorded it.
PEAKS = {"090": EAST, "360": NORTH, "180": -NORTH, "270": -EAST, "UP": UP, "A": EAST, "B": NORTH}
PEAKS |= {
    str(at): EAST * np.sin(np.radians(at)) + NORTH * np.cos(np.radians(at)) for at in (147, 237)
}

SEARCH = """
 A made-up search report


 -- Criteria --
Scale Factor Min:, 0.0
Period Array:,0.1,1,3
Record Sequence Number:,


 -- Summary of Metadata of Selected Records --
Result ID, Record Sequence Number, Scale Factor, Earthquake Name, Initial-search Scale Factor, \
Horizontal-1 Acc. Filename, Horizontal-2 Acc. Filename, Vertical Acc. Filename
1, 901, 1.5, "Quake, one", 7.0, 360.AT2, 090.AT2 , UP.AT2  \n\
2, 902, 0.8, "Quake two", 7.0, 180.AT2, 270.AT2 ,  -----   \n\

3, 903, 2.0, "Quake #3", 7.0, 147.AT2, 237.AT2 , UP.AT2  \n\
4, 904, 1.0, "Quake four", 7.0, A.AT2, B.AT2 , UP.AT2  \n\

 These records were made up
   ,AT2 = Acceleration

 -- Scaled Spectra --
Period (sec),a,b,c,d,e,f,g,h,i,j
0.01,1,2,3,4,5,6,7,8,9,10
"""


@pytest.fixture
def suite(tmp_path):
    for label, peak in PEAKS.items():
        (tmp_path / f"{label}.AT2").write_text(
            f"PEER NGA STRONG MOTION DATABASE RECORD\nQuake, 1/2/2003, Site, {label}\n"
            "ACCELERATION TIME SERIES IN UNITS OF G\nNPTS=      5, DT=   .1000 SEC,\n"
            + "".join(f"{peak * share:16.8E}" for share in (0, 1, 0, -1, 0))
            + "\n"
        )

    def scene(text=None, name="suite.csv", **keys):
        if text is not None:
            (tmp_path / name).write_text(text)
        return Scene(
            block={"size": (1, 1, 4)}, study={"records": {"table": tmp_path / name, **keys}}
        )

    return scene


def peaks(scene):
    grounds = [Ground(x=record.x, y=record.y, z=record.z) for record in scene.study.records]
    return np.array([ground.acceleration(0.1)[0] / G for ground in grounds])


def notes(scene):
    return "".join(record.note or "" for record in scene.study.records)


SCALED = "name,x,y,scale\none,090.AT2,360.AT2,0.25\ntwo,360.AT2,090.AT2,2\n"
AS_GIVEN = np.array([[EAST, NORTH, 0], [NORTH, EAST, 0]])


def test_a_scale_column_is_applied_when_named_and_warned_of_when_not(suite, tmp_path):
    for text in (SCALED, SCALED.replace(",", ";").replace("0.25", "0,25")):
        named = suite(text, scale="Scale")
        assert (peaks(named), notes(named)) == (pytest.approx(AS_GIVEN * [[0.25], [2]]), "")
    assert peaks(suite(SCALED)) == pytest.approx(AS_GIVEN)
    rock3d.study(suite(SCALED), out=tmp_path / "out")
    assert "'scale' was not applied" in rock3d.load_study(tmp_path / "out").warnings[0]
    # Silencing the warning changes no sample, so it is the same study.
    assert not rock3d.study(suite(SCALED, scale=False), out=tmp_path / "out").warnings


@pytest.mark.parametrize(
    "titles", ["My suite,,\n,,\n", "Records; by x, y and z\nName:,Tests\n", "x\n"]
)
@pytest.mark.parametrize("separator", ",;\t")
def test_titles_may_stand_above_the_headings(suite, titles, separator):
    assert peaks(suite(titles + SCALED.replace(",", separator))) == pytest.approx(AS_GIVEN)


TURNED = np.outer([1.5, 0.8, 2, 1], [EAST, NORTH, UP]) * [
    [1, 1, 1],
    [1, 1, 0],
    [1, 1, 1],
    [1, 1, 1],
]


@pytest.mark.parametrize("padding", ["", ",,,,"])
def test_peers_search_results_are_scaled_and_turned_to_east_and_north(suite, padding):
    scene = suite(SEARCH.replace("\n", padding + "\n"))
    assert [record.name for record in scene.study.records] == [f"RSN90{n}" for n in (1, 2, 3, 4)]
    assert peaks(scene) == pytest.approx(TURNED)
    for words in (
        "from 0.8 to 2, were applied",
        "no vertical component on line 14",
        "line 17 give",
    ):
        assert words in notes(scene)
    assert Scene(**scene.to_dict()).to_dict() == scene.to_dict()


def test_peers_columns_stay_as_given_once_named(suite):
    keys = {"x": "Horizontal-1 Acc. Filename", "y": "Horizontal-2 Acc. Filename"}
    assert peaks(suite(SEARCH, **keys))[0] == pytest.approx([1.5 * NORTH, 1.5 * EAST, 0])
    assert peaks(suite(SEARCH, scale=False))[0] == pytest.approx([EAST, NORTH, UP])


@pytest.mark.parametrize("folder", ["", "records/"])
def test_peers_download_is_read_without_unpacking(suite, tmp_path, folder):
    with zipfile.ZipFile(tmp_path / "peer.zip", "w", zipfile.ZIP_DEFLATED) as download:
        download.writestr(f"{folder}_SearchResults.csv", SEARCH)
        download.writestr(f"{folder}_readme.txt", "Some words.")
        for path in list(tmp_path.glob("*.AT2")):
            download.write(path, folder + path.name)
            path.unlink()
    assert peaks(suite(name="peer.zip")) == pytest.approx(TURNED)


def test_a_suite_in_a_workbook(suite, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Chosen for the north wing"])
    sheet = book.create_sheet("Records")
    for row in (["Suite A"], [], [None, "name", "x", "SF"], [None, 7, "090.AT2", 0.25]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    scene = suite(name="a.xlsx", scale="SF")
    assert (scene.study.records[0].name, peaks(scene)[0, 0]) == ("7", pytest.approx(0.25 * EAST))
    book.copy_worksheet(sheet).title = "Other"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="which of Records, Other is the suite"):
        suite(name="a.xlsx")
    assert "'sf' was not applied" in notes(suite(name="a.xlsx/other"))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (SCALED.replace("0.25", ""), {"scale": "scale"}, "line 2 has the scale ''"),
        (SCALED.replace("0.25", "#N/A"), {"scale": "scale"}, "line 2 has the scale"),
        (SCALED.replace("0.25", "0,25"), {"scale": "scale"}, "line 2 has more cells"),
        (SCALED, {"scale": "scales"}, "did you mean 'scale'"),
        (SCALED, {"scale": 2}, "set ground.scale"),
        (SCALED + "Chosen in May\n", {}, "line 4 names no file"),
        ('x,note\n090.AT2,"open\n360.AT2,b\n', {}, "line 2 has a quote"),
        (SEARCH.replace("147.AT2", "absent.AT2"), {}, "line 16: x.*does not exist"),
        ("Title\nname,x\n", {}, "a row for each record"),
    ],
    ids=range(9),
)
def test_bad_tables(suite, text, keys, message):
    with pytest.raises(InputError, match=message):
        suite(text, **keys)


@pytest.mark.parametrize("whole", [SCALED, SEARCH], ids=range(2))
def test_damage_gives_only_our_error(suite, tmp_path, whole):
    refused = 0
    for content in damaged(whole.encode(), 400):
        (tmp_path / "suite.csv").write_bytes(content)
        try:
            assert np.isfinite(peaks(suite())).all()
        except InputError as error:
            refused += 1
            assert len(str(error)) < 800
    assert 100 < refused < 400


@pytest.fixture
def bare(tmp_path):
    (tmp_path / "a.txt").write_text("0\n0.3\n0\n-0.3\n0\n")


def sampling(scene):
    """Each record's step, and its peak in m/s²."""
    return np.array([np.array(record.x.series)[:, 1] for record in scene.study.records])


@pytest.mark.parametrize(
    ("headings", "step"),
    [("units,dt", "0.02"), ("Unit,dt (ms)", "20"), ("units,Time step", "20 ms")],
)
def test_a_row_has_its_own_unit_and_step(suite, bare, headings, step):
    text = f"name,x,{headings}\nA,a.txt,g,{step}\n"
    alone = suite(text)
    assert (sampling(alone), notes(alone)) == (pytest.approx(np.array([[0.02, 0.3 * G]])), "")
    scene = suite(text + "B,a.txt,,\nC,a.txt,m/s^2,\n", units="m/s2", dt=0.01)
    assert sampling(scene) == pytest.approx(np.array([[0.02, 0.3 * G], [0.01, 0.3], [0.01, 0.3]]))
    assert all(f"The {key} on line 2 took the place" in notes(scene) for key in ("units", "dt"))
    scene = suite(text, units="m/s2", dt=0.01, ignore=headings.split(","))
    assert (sampling(scene), notes(scene)) == (pytest.approx(np.array([[0.01, 0.3]])), "")


def test_a_rows_cell_does_not_spoil_what_is_known_better(suite, bare):
    assert suite("x,dt,units\n090.AT2,0.1,g\n").to_dict() == suite("x\n090.AT2\n").to_dict()
    scene = suite("x,dt\na.txt,0.0078\n", units="g", dt=1 / 128)
    assert (sampling(scene)[0, 0], notes(scene)) == (1 / 128, "")
    scene = suite("x,dt,units\n090.AT2,0.02,cm/s2\na.txt,20,g\n", dt=0.1)
    assert sampling(scene) == pytest.approx(np.array([[0.1, EAST * G], [0.1, 0.3 * G]]))
    assert "dt on line 2, 3 could not" in notes(scene)
    assert "units on line 2 could not" in notes(scene)
    with pytest.raises(InputError, match=r"line 2.*20 may not be seconds"):
        suite("x,dt,units\na.txt,20,g\n")


@pytest.mark.parametrize("heading", ["vertical", "third"])
def test_files_that_are_not_used_are_warned_of(suite, heading):
    text = f"x,y,{heading}\n090.AT2,360.AT2,UP.AT2\n"
    assert f"files in its column '{heading}' were not used" in notes(suite(text))
    for keys, up in (({"z": heading}, UP), ({"ignore": heading}, 0)):
        scene = suite(text, **keys)
        assert (peaks(scene)[0], notes(scene)) == (pytest.approx([EAST, NORTH, up]), "")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("s.f.", "2.5"), ("scale", "250%"), ("scale (%)", "250"), ("gain", "2.5x"), ("倍率", "2.5")],
)
def test_factors_under_any_heading_are_warned_of_until_named(suite, tmp_path, heading, cell):
    (tmp_path / "suite.csv").write_text(
        f"x,Mw,Rjb (km),{heading}\n090.AT2,6.9,12,{cell}\n", "utf-8"
    )
    assert (peaks(suite())[0, 0], notes(suite()).count("column '")) == (pytest.approx(EAST), 1)
    assert repr(heading) in notes(suite())
    scene = suite(scale=heading)
    assert (peaks(scene)[0, 0], notes(scene)) == (pytest.approx(2.5 * EAST), "")


@pytest.mark.parametrize("factor", [1, 3])
def test_a_second_column_of_factors_is_warned_of(suite, factor):
    scene = suite(f"x,z,SF,SF vertical\n090.AT2,UP.AT2,2,{factor}\n", scale="SF")
    assert peaks(scene)[0] == pytest.approx([2 * EAST, 0, 2 * UP])
    assert "'sf vertical' was not applied" in notes(scene)
    assert "column" not in notes(suite(SEARCH))
    assert "'my factor' was not" in notes(suite(SEARCH.replace("Initial-search Scale", "My")))


def test_other_settings_of_a_row_are_warned_of(suite):
    assert "'highpass', 'sign'" in notes(suite("x,highpass,sign\n090.AT2,0.1,-1\n"))
    with pytest.raises(InputError, match="did you mean 'sign'"):
        suite(ignore=["signs"])

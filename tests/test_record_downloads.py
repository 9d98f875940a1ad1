"""Records inside zip, tar and gzip files, and in workbooks."""

import gzip
import io
import struct
import tarfile
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest
from record_writers import csmip, csmip_v1, esm, knet, peer, refusals_when_damaged, shaking, table

from rock3d import Ground, InputError, Record, Scene, load_run, simulate
from rock3d.ground import records
from scenes.command.record_info import record_info

X, Y, Z = (shaking(np.random.default_rng(seed), 100) for seed in range(3))
MOTION = np.c_[X, Y, Z][:-1] / 100


def text(writer, parts, *changes):
    whole = "\n".join(writer(parts, 0.01)) + "\n"
    for old, new in changes:
        whole = whole.replace(old, new)
    return whole.encode()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return packed.getvalue()


def tarred(members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return packed.getvalue()


def from_peer(prefix="RSN1_", station="Nowhere", sign=1):
    members = {}
    for label, values in (("090", X), ("360", Y), ("UP", Z)):
        content = text(peer, {label: sign * values}, ("Nowhere", station))
        members[f"{prefix}{label}.AT2"] = content
        members[f"{prefix}{label}.VT2"] = content.replace(b"ACCELERATION", b"VELOCITY")
    return members


def from_cesmd():
    parts = {"360 Deg": Y, "Up": Z, "90 Deg": X}
    raw = {label: values + 5 for label, values in parts.items()}
    files = {"CE1.V1": text(csmip_v1, raw), "CE1.V2": text(csmip, parts), "CE1.V3": b"RESPONSE"}
    return {"quake/ce1p.zip": zipped(files), "quake/plots.pdf": b"%PDF-1.4\0"}


def from_esm():
    return {
        f"XX.NONE..{label}.{kind[:3]}.ASC": text(esm, {label: values}, ("ACCELERATION", kind))
        for label, values in (("HNE", X), ("HNN", Y), ("HNZ", Z))
        for kind in ("ACCELERATION", "VELOCITY", "SPECTRUM")
    }


def from_knet():
    parts = (("E-W", X), ("N-S", Y), ("U-D", Z))
    return {f"./NON001.{label}": text(knet, {label: values}) for label, values in parts}


CLUTTER = {
    "__MACOSX/._RSN1_090.AT2": b"\0\5\x16\7",
    ".DS_Store": b"\0\0\0\1",
    "readme.txt": b"1 2\n3 4\n",
    "_SearchResults.csv": b"Period (sec), pSa (g)\n0.01, 0.4\n0.02, 0.5\n",
    "empty/": b"",
}
DOWNLOADS = {
    "PEER": zipped(from_peer("records\\RSN1_") | CLUTTER),
    "CESMD": zipped(from_cesmd()),
    "ESM": zipped(from_esm(), zipfile.ZIP_STORED),
    "K-NET": gzip.compress(tarred(from_knet() | {"a.wave.ps.gz": gzip.compress(b"%!PS")}), mtime=0),
    "tar": tarred(from_peer()),
    "gzip": gzip.compress(text(csmip, {"90 Deg": X, "360 Deg": Y, "Up": Z}), mtime=0),
    "tables": zipped(
        {
            f"{name}.csv.gz": gzip.compress(text(table, {name: it}), mtime=0)
            for name, it in zip("ENZ", (X, Y, Z), strict=True)
        }
    ),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "download.zip"


def motion(source):
    return Ground(record=source).acceleration(0.01 * np.arange(99))


@pytest.mark.parametrize("kind", DOWNLOADS)
def test_a_download_fills_the_axes(path, kind):
    path.write_bytes(DOWNLOADS[kind])
    assert motion(path) == pytest.approx(MOTION, abs=6e-6)
    assert record_info(path, {})["warnings"] == []
    assert list(path.parent.iterdir()) == [path]


def test_several_stations_are_never_mixed_and_a_path_chooses_one(path, tmp_path):
    other = from_peer("RSN2_", "Elsewhere", -1)
    path.write_bytes(zipped(from_peer("a/RSN1_") | {"b.zip": zipped(other)}))
    with pytest.raises(InputError, match="more than one recording"):
        Ground(record=path)
    found = record_info(path, {})
    assert (len(found["components"]), found["mapping"]) == (6, [])
    assert found["components"][3]["member"] == "b.zip/RSN2_090.AT2"
    for inside, sign in (("a", 1), ("rsn1_*", 1), ("b.zip", -1), ("RSN2*.AT2", -1)):
        assert motion(path / inside) == pytest.approx(sign * MOTION, abs=1e-6)
    for inside in ("RSN2_UP.AT2", "b.zip/RSN2_UP.AT2"):
        assert Record(file=path / inside).series[1] == pytest.approx(-Z / 100, abs=1e-6)
    for inside, message in (("RSN3*", "has no file 'RSN3"), ("RSN1_UP.VT2", "is velocity")):
        with pytest.raises(InputError, match=message):
            Record(file=path / inside)
    scene = Scene(block={"size": (1, 1, 3)}, ground={"record": path / "RSN2_*"}, duration=0.1)
    assert Scene(**scene.to_dict()).ground.acceleration(0.5) == pytest.approx(-MOTION[[50]])
    simulate(scene).save(tmp_path / "run")
    path.write_bytes(zipped({"a": from_peer()["RSN1_090.AT2"], "b": other["RSN2_360.AT2"]}))
    with pytest.raises(InputError, match="more than one recording"):
        Ground(record=path)
    assert load_run(tmp_path / "run").scene == scene


def test_no_component_goes_missing_in_silence(path):
    members = from_peer()
    whole = members["RSN1_360.AT2"]
    path.write_bytes(zipped(members | {"RSN1_360.AT2": whole[:900]}))
    with pytest.raises(InputError, match=r"RSN1_360\.AT2: .*cut off"):
        Ground(record=path)
    path.write_bytes(zipped(members | {"RSN1_360.AT2": whole.replace(b"NPTS", b"")}))
    assert "RSN1_360.AT2 was left aside" in Ground(record=path).x.warnings[0]


def test_zipped_tables_keep_their_own_times(path):
    slow = "\n".join(table({"N": Y}, 0.02)).encode()
    path.write_bytes(zipped({"e.csv": text(table, {"E": X}), "n.csv": slow}))
    ground = Ground(record=path)
    assert (ground.x.series[0][-1], ground.y.series[0][-1]) == pytest.approx((0.99, 1.98))


def test_what_cannot_be_unpacked_is_named(path):
    locked = bytearray(zipped({"a.AT2": b"1"}))
    locked[locked.index(b"PK\1\2") + 8] |= 1
    nested = zipped(from_peer())
    for _ in range(5):
        nested = zipped({"inner.zip": nested})
    for content, message in (
        (locked, "password"),
        (nested, "nested over 4 deep"),
        (zipped(from_peer(), zipfile.ZIP_BZIP2), "other than deflate"),
        (zipped(CLUTTER), "no accelerogram"),
        (zipped({}), "empty"),
        (DOWNLOADS["PEER"][:-30], "cut off"),
        (DOWNLOADS["gzip"][:-30], "cut off"),
        (DOWNLOADS["tar"][:5120], "cut off"),
    ):
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            Ground(record=path)


def test_bombs_are_refused_without_the_memory(path, monkeypatch):
    monkeypatch.setattr(records, "LARGEST_FILE", 10**7)
    huge = b"0\n" * (5 * 10**7)
    honest, piece = zipped({"a.AT2": huge}), zipped({"a.txt": b" " * 10**6})
    for content, message in (
        (honest, "over the limit"),
        (honest.replace(struct.pack("<I", len(huge)), struct.pack("<I", 1000)), "damaged"),
        (gzip.compress(huge, 1), "over the limit"),
        (zipped({f"{number}.zip": piece for number in range(100)}), "over the limit"),
    ):
        path.write_bytes(content)
        tracemalloc.start()
        with pytest.raises(InputError, match=message):
            Record(file=path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 3e7


@pytest.mark.parametrize("kind", DOWNLOADS)
def test_damage_gives_only_our_error(path, kind):
    path.write_bytes(DOWNLOADS[kind])
    assert refusals_when_damaged(path, tries=150) > 50


def workbook(path, sheets):
    book = openpyxl.Workbook()
    for name, values in sheets.items():
        sheet = book.create_sheet(name)
        sheet.append(["time (s)", "acc (cm/s2)"])
        for index, value in enumerate(values):
            sheet.append([0.01 * index, value])
    book.save(path)
    return path


def test_a_record_in_a_workbook(tmp_path):
    one = workbook(tmp_path / "one.xlsx", {"Data": X})
    assert Record(file=one).series[1] == pytest.approx(X / 100)
    two = workbook(tmp_path / "two.xlsx", {"First": X, "Second run": Y})
    assert Record(file=two / "second run").series[1] == pytest.approx(Y / 100)
    for source, message in ((two, "the sheets First, Second run"), (two / "Frist", "'first'")):
        with pytest.raises(InputError, match=message):
            Record(file=source)

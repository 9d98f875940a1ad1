"""glTF, 3MF, COLLADA, XYZ, LAS and STEP, written by hand from their specifications."""

import base64
import io
import json
import random
import re
import sys
import zipfile

import numpy as np
import pytest
from shapes import box

from rock3d import Block, InputError
from rock3d.bodies.formats.kinds import is_shape

# A box 0.2 × 0.3 m and 1 m high, as corners in millimetres with z up.
CORNERS, FACES = 1000 * np.array(box((0.2, 0.3, 1)).vertices), np.array(box((1, 1, 1)).faces)
Y_UP = CORNERS[:, [0, 2, 1]] * (1, 1, -1)
QUADS = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]


def words(values):
    return " ".join(f"{value:.9g}" for value in np.ravel(values))


def gltf(uri=None):
    data = (Y_UP / 500).astype("<f4").tobytes() + FACES.astype("<u2").tobytes()
    embedded = f"data:application/octet-stream;base64,{base64.b64encode(data).decode()}"
    tree = {
        "asset": {"version": "2.0"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"children": [1], "scale": [0.5] * 3}, {"mesh": 0, "translation": [5, 0, 0]}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
        "images": [{"uri": "missing.png"}],
        "buffers": [{"uri": uri or embedded, "byteLength": len(data)}],
        "bufferViews": [
            {"buffer": 0, "byteLength": 96},
            {"buffer": 0, "byteOffset": 96, "byteLength": 72},
        ],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": 8, "type": "VEC3"},
            {"bufferView": 1, "componentType": 5123, "count": 36, "type": "SCALAR"},
        ],
    }
    return (json.dumps(tree).encode(), data) if uri else json.dumps(tree).encode()


def zipped(members, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as package:
        for name, content in members.items():
            package.writestr(name, content)
    return file.getvalue()


def model_3mf(unit="", size=1.0):
    """Two halves, as components of one object."""
    points = (CORNERS * (1, 1, 0.5) / size).tolist()
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in points)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in FACES)
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<model {unit and f'unit="{unit}"'}
xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">
<resources><object id="1" type="model"><mesh><vertices>{vertices}</vertices>
<triangles>{faces}</triangles></mesh></object>
<object id="2" type="model"><components><component objectid="1"/>
<component objectid="1" transform="1 0 0 0 1 0 0 0 1 0 0 {500 / size}"/></components></object>
</resources><build><item objectid="2"/></build></model>"""


def threemf(unit="", size=1.0):
    return zipped({"3D/3dmodel.model": model_3mf(unit, size)})


def collada(up="Y_UP", metres=0.0254):
    """Of quadrilaterals, mirrored by its node, and with a material that is missing."""
    points = {"Y_UP": Y_UP, "Z_UP": CORNERS}[up] / (2000 * metres)
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="{metres}" name="unit"/><up_axis>{up}</up_axis></asset>
<library_geometries><geometry id="g"><mesh><source id="p">
<float_array id="a" count="24">{words(points)}</float_array><technique_common>
<accessor source="#a" count="8" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<polylist count="6" material="m"><input semantic="VERTEX" source="#v" offset="0"/>
<vcount>4 4 4 4 4 4</vcount><p>{words(QUADS)}</p></polylist></mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node id="n"><scale>-2 2 2</scale><node id="o">
<instance_geometry url="#g"><bind_material><technique_common>
<instance_material symbol="m" target="#gone"/>
</technique_common></bind_material></instance_geometry>
</node></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#s"/></scene></COLLADA>""".encode()


def xyz(heading="", row="{x} {y} {z}", size=1000):
    rows = [row.format(x=x, y=y, z=z, n=n) for n, (x, y, z) in enumerate(CORNERS / size, 1)]
    return "\n".join([*[heading] * bool(heading), *rows, ""]).encode()


def las(size=1000.0, wkt=None, is_compressed=False):
    laspy = pytest.importorskip("laspy")
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = [1e-7] * 3, [5e5, 4e6, 300]
    if wkt:
        header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(wkt))
    cloud = laspy.LasData(header)
    cloud.xyz = CORNERS / size + header.offsets
    cloud.write(file := io.BytesIO(), do_compress=is_compressed)
    return file.getvalue()


def step(unit=".MILLI.", size=1.0):
    """A faceted solid of AP214."""
    pytest.importorskip("cascadio")
    lines = []

    def entity(text):
        lines.append(f"#{len(lines) + 1}={text};")
        return f"#{len(lines)}"

    def triple(kind, values):
        return entity(f"{kind}('',({','.join(f'{value:.6f}' for value in values)}))")

    points, faces = [triple("CARTESIAN_POINT", point) for point in CORNERS / size], []
    for quad in QUADS:
        a, b, c = CORNERS[list(quad[:3])]
        ways = [triple("DIRECTION", np.sign(way)) for way in (np.cross(b - a, c - b), b - a)]
        axes = entity(f"AXIS2_PLACEMENT_3D('',{points[quad[0]]},{ways[0]},{ways[1]})")
        loop = entity(f"POLY_LOOP('',({','.join(points[corner] for corner in quad)}))")
        bound, plane = entity(f"FACE_OUTER_BOUND('',{loop},.T.)"), entity(f"PLANE('',{axes})")
        faces.append(entity(f"FACE_SURFACE('',({bound}),{plane},.T.)"))
    shell = entity(f"CLOSED_SHELL('',({','.join(faces)}))")
    solid = entity(f"FACETED_BREP('',{shell})")
    length = entity(f"(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT({unit},.METRE.))")
    angle = entity("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))")
    space = entity(
        f"(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle}))"
        "REPRESENTATION_CONTEXT('',''))"
    )
    shape = entity(f"FACETED_BREP_SHAPE_REPRESENTATION('',({solid}),{space})")
    use = entity("APPLICATION_CONTEXT('')")
    field = entity(f"PRODUCT_CONTEXT('',{use},'mechanical')")
    product = entity(f"PRODUCT('box','box','',({field}))")
    version = entity(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
    stage = entity(f"PRODUCT_DEFINITION_CONTEXT('part definition',{use},'design')")
    part = entity(f"PRODUCT_DEFINITION('design','',{version},{stage})")
    form = entity(f"PRODUCT_DEFINITION_SHAPE('','',{part})")
    entity(f"SHAPE_DEFINITION_REPRESENTATION({form},{shape})")
    header = (
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n"
        "FILE_NAME('','',(''),(''),'','','');\nFILE_SCHEMA(('AUTOMOTIVE_DESIGN'));\nENDSEC;\nDATA;"
    )
    return "\n".join([header, *lines, "ENDSEC;\nEND-ISO-10303-21;\n"]).encode()


FEET = 'PROJCS["x",GEOGCS["y",UNIT["degree",0.0174532925199433]],UNIT["foot",0.3048]]'
FILES = {
    "a.gltf": gltf,
    "a.3mf": threemf,
    "inch.3mf": lambda: threemf("inch", 25.4),
    "micron.3mf": lambda: threemf("micron", 1e-3),
    "a.dae": collada,
    "z.dae": lambda: collada("Z_UP", 0.1),
    "a.xyz": xyz,
    "coloured.xyz": lambda: xyz("//X,Y,Z,R,G,B", "{x},{y},{z},200,100,{n}"),
    "numbered.txt": lambda: xyz(row="{n}\t{x}\t{y}\t{z}"),
    "reordered.csv": lambda: xyz("Name;Z (mm);X (mm);Y (mm)", "P{n};{z};{x};{y}", 1),
    "commas.xyz": lambda: xyz(row="{x};{y};{z}").replace(b".", b","),
    "a.pts": lambda: xyz("8", "{x} {y} {z} -100 1 2 3"),
    "counted.txt": lambda: xyz("//X Y Z R G B\n8", "{x} {y} {z} 1 2 3"),
    "titled.xyz": lambda: xyz("# units: ft", size=304.8),
    "survey.csv": lambda: xyz("X (US ft),Y (US ft),Z (US ft)", "{x},{y},{z}", 304.8006),
    "a.las": las,
    "feet.las": lambda: las(304.8, FEET),
    "a.laz": lambda: las(is_compressed=True),
    "a.step": step,
    "metres.stp": lambda: step("$", 1000),
    "misnamed.obj": collada,
}


def written(folder, name, content=None):
    (folder / name).write_bytes(FILES[name]() if content is None else content)
    return folder / name


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_box_in_its_own_unit_and_upright(tmp_path, name):
    block = Block(mesh=written(tmp_path, name))
    assert np.ptp(block.body.vertices, axis=0) == pytest.approx((0.2, 0.3, 1), rel=1e-5)
    assert block.body.volume == pytest.approx(0.06, rel=1e-5)
    assert not any(re.search("units|turned|decides", text) for text in block.body.warnings)
    assert Block(**block.to_dict()).body.volume == block.body.volume


def test_a_unit_that_contradicts_the_file_is_used_with_a_warning(tmp_path):
    body = Block(mesh=written(tmp_path, "a.3mf"), units="cm").body
    assert body.volume == pytest.approx(60)
    assert "says that it is in mm, but was read in cm" in body.warnings[-1]


def test_the_right_unit_of_a_step_file_changes_nothing(tmp_path):
    body = Block(mesh=written(tmp_path, "a.step"), units="mm").body
    assert (body.volume, body.warnings) == (pytest.approx(0.06), ())


def test_a_unit_that_cannot_be_made_out_is_asked_for(tmp_path):
    yards = written(tmp_path, "a.xyz", xyz("x (yd),y (yd),z (yd)", "{x},{y},{z}"))
    assert "'yd', whose unit is not known" in Block(mesh=yards).body.warnings[-1]
    laspy = pytest.importorskip("laspy")
    cloud = laspy.read(io.BytesIO(las()))
    keys = np.array([1, 1, 0, 1, 3072, 0, 1, 2229], "<u2").tobytes()
    cloud.vlrs.append(laspy.VLR("LASF_Projection", 34735, record_data=keys))
    cloud.write(tmp_path / "a.las")
    assert "EPSG:2229" in Block(mesh=tmp_path / "a.las").body.warnings[-1]
    assert "EPSG" not in Block(mesh=tmp_path / "a.las", units="ft").body.warnings[-1]


def test_gltf_finds_its_buffer_only_in_its_own_folder(tmp_path):
    tree, data = gltf("my%20box.bin")
    with pytest.raises(InputError, match=r"my box\.bin does not exist"):
        Block(mesh=written(tmp_path, "a.gltf", tree))
    written(tmp_path, "my box.bin", data)
    assert Block(mesh=tmp_path / "a.gltf").body.volume == pytest.approx(0.06)
    for uri in ("../my box.bin", str(tmp_path / "my box.bin"), "file:my box.bin"):
        with pytest.raises(InputError, match="not in its folder"):
            Block(mesh=written(tmp_path, "a.gltf", gltf(uri)[0]))


@pytest.mark.parametrize("name", ["a.gltf", "a.3mf", "a.dae", "a.pts", "a.las", "a.laz", "a.step"])
def test_a_cut_off_file_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"cut off|damaged"):
        Block(mesh=written(tmp_path, name, FILES[name]()[:-60]))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.dae", lambda: collada().replace(b'url="#g"', b'url="#h"'), "damaged"),
        ("a.dae", lambda: collada().replace(b'count="6"', b'count="99000000"'), "over the limit"),
        ("a.gltf", lambda: gltf().replace(b'"count": 36', b'"count": 99000000'), "over the limit"),
        ("a.las", lambda: las()[:247] + bytes([0, 0, 0, 9]) + las()[251:], "over the limit"),
        ("a.las", lambda: las(wkt='GEOGCS["y",UNIT["degree",0.017]]'), "latitude"),
        ("a.xyz", lambda: xyz(row="{x} {y}"), "three columns"),
        ("a.xyz", lambda: xyz("x,y,z,red", "{x} m,{y},{z},{n}"), "headed x"),
        ("a.xyz", lambda: xyz("x (m),y (m),z (mm)", "{x},{y},{z}"), "different units"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        Block(mesh=written(tmp_path, name, content()))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.fbx", b"Kaydara FBX Binary  \0", "an FBX model"),
        ("scan.dat", b"ASTM-E57\1\0\0\0", "an E57 point cloud"),
        ("a.igs", b"S      1", "an IGES model"),
        ("a.ifc", b"ISO-10303-21;\nFILE_SCHEMA(('IFC4'));", "a building model"),
        ("a.mtl", b"newmtl stone", "materials of an OBJ"),
    ],
)
def test_an_unread_format_is_named(tmp_path, name, content, message):
    assert is_shape(written(tmp_path, name, content))
    with pytest.raises(InputError, match=message):
        Block(mesh=tmp_path / name)


@pytest.mark.parametrize(("name", "module"), [("a.las", "laspy"), ("a.step", "cascadio")])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"(LAS|STEP).*\[formats\]"):
        Block(mesh=written(tmp_path, name, b"any"))


def test_info_reads_clouds_as_shapes(command, tmp_path):
    for name, options in (("a.xyz", []), ("numbered.txt", ["--units", "m"])):
        done = command("info", written(tmp_path, name), "--json", *options)
        assert json.loads(done.stdout)["volume"] == pytest.approx(0.06)
    done = command("info", written(tmp_path, "a.e57", b"ASTM-E57"))
    assert done.returncode == 2 and "E57 point cloud" in done.stderr


@pytest.mark.parametrize(
    "name", ["a.gltf", "a.3mf", "a.dae", "coloured.xyz", "a.las", "a.laz", "a.step"]
)
def test_damage_gives_only_our_error(tmp_path, capfd, name):
    rng, refused, trials = random.Random(2), 0, 8 if name in ("a.step", "a.laz") else 150
    whole = model_3mf().encode() if name == "a.3mf" else FILES[name]()
    for trial in range(trials):
        content = bytearray(threemf() if name == "a.3mf" and trial % 2 else whole)
        for _ in range(rng.randint(1, 3) * bool(trial)):
            content[rng.randrange(len(content))] = rng.choice(b"0123456789-e \n\0\xff\x7f")
        if name == "a.3mf" and not trial % 2:
            content = zipped({"3D/3dmodel.model": bytes(content)})
        try:
            assert np.isfinite(Block(mesh=written(tmp_path, name, content)).body.inertia).all()
        except InputError:
            refused += 1
    assert 0 < refused < trials
    assert not capfd.readouterr().out

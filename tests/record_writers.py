"""Invented records in each agency's layout. `parts` maps a label to values in cm/s²."""

import numpy as np
from damage import damaged

from rock3d import Ground, InputError, Record


def wrap(values, per_line, form):
    rows = [values[start : start + per_line] for start in range(0, len(values), per_line)]
    return ["".join(form % value for value in row) for row in rows]


def peer(parts, dt):
    ((label, values),) = parts.items()
    return [
        "PEER NGA STRONG MOTION DATABASE RECORD",
        f"Invented-01, 1/1/2000, Nowhere, {label}",
        "ACCELERATION TIME SERIES IN UNITS OF G",
        f"NPTS={len(values):7d}, DT={dt:8.4f} SEC,",
        *wrap(values / 981, 5, "%15.7E"),
    ]


def esm(parts, dt):
    ((label, values),) = parts.items()
    keys = {
        "EVENT_NAME": "INVENTED",
        "STATION_CODE": "NONE",
        "SAMPLING_INTERVAL_S": f"{dt:.6f}",
        "NDATA": len(values),
        "STREAM": label,
        "UNITS": "cm/s^2",
        "DATA_TYPE": "ACCELERATION",
        "USER5": "",
    }
    return [f"{key}: {value}" for key, value in keys.items()] + wrap(values, 1, "%.6f")


def knet(parts, dt):
    ((label, values),) = parts.items()
    keys = {
        "Origin Time": "2000/01/01 00:00:00",
        "Lat.": "35.0",
        "Long.": "135.0",
        "Depth. (km)": "10",
        "Mag.": "6.0",
        "Station Code": "NON001",
        "Station Lat.": "35.1",
        "Station Long.": "135.1",
        "Station Height(m)": "10",
        "Record Time": "2000/01/01 00:00:20",
        "Sampling Freq(Hz)": f"{1 / dt:.0f}Hz",
        "Duration Time(s)": f"{len(values) * dt:g}",
        "Dir.": label,
        "Scale Factor": "2000(gal)/8388608",
        "Max. Acc. (gal)": f"{np.abs(values).max():.3f}",
        "Last Correction": "2000/01/01 00:00:20",
        "Memo.": "",
    }
    counts = np.round(values * 8388608 / 2000) + 12345
    return [f"{key:<18}{value}" for key, value in keys.items()] + wrap(counts, 8, "%8d ")


def smc(parts, dt):
    ((label, values),) = parts.items()
    whole, real = [-32768] * 48, [1.7e38] * 50
    whole[12:17] = [
        {"up": 0, "down": 180}.get(label, 90),
        int(label) if label.isdigit() else -32768,
        101,
        2,
        len(values),
    ]
    real[1] = 1 / dt
    fields = [f"{value:11.4E}".replace("E+0", "E+").replace("E-0", "E-") for value in values]
    return [
        "2 CORRECTED ACCELEROGRAM",
        *["*"] * 10,
        *wrap(whole, 8, "%10d"),
        *wrap(real, 5, "%15.7E"),
        "| invented",
        "| 2 lines",
        *wrap(fields, 8, "%s"),
    ]


def csmip(parts, dt):
    lines = []
    for number, (label, values) in enumerate(parts.items(), 1):
        lines += [f"Corrected accelerogram   00000   Chan  {number}: {label:<10} from", "Invented"]
        lines += [f"Chan  {number}: {label}", *wrap([0] * 32, 16, "%5d")]
        for name, unit, factor in (
            ("accel", "cm/sec2", 1),
            ("veloc", "cm/sec", 0.1),
            ("displ", "cm", 0.01),
        ):
            spacing = f"equally spaced at {dt:.3f} sec, in {unit}. (8f10.5)"
            lines += [
                f" {len(values)} points of {name} data {spacing}",
                *wrap(values * factor, 8, "%10.5f"),
            ]
        lines += [f"/&  ----------  End of data for channel  {number}  ----------"]
    return lines


def old_csmip(parts, dt):
    """In capitals, with the unit in brackets and no Fortran format."""
    text = "\n".join(csmip(parts, dt)).upper().replace("CM/SEC2", "CM/SEC/SEC")
    return text.replace("SEC, IN ", "SEC.  (UNITS: ").replace(". (8F10.5)", ")").split("\n")


def csmip_v1(parts, dt):
    lines = []
    for number, (label, values) in enumerate(parts.items(), 1):
        lines += ["Uncorrected Accelerogram Data", "Invented", f"Chan  {number}: {label}"]
        lines += [
            *wrap([0] * 32, 16, "%5d"),
            f" {len(values)} Accelerogram points at {1 / dt:.0f} pts/sec in units of g.   "
            "Format: (8f9.6)",
            *wrap(values / 981, 8, "%9.6f"),
            f"/&  ----------  End of Data for Station Channel   {number}  ----------",
        ]
    return lines


def cosmos(
    parts,
    dt,
    *,
    unit=("cm/sec2", 4),
    form=(8, "%10.5f", "8F10.5"),
    whole=(),
    real=(),
    code="",
    has_velocity=False,
):
    """`whole` and `real` change header values, which are numbered from 1."""
    lines = []
    series = [("acceleration", 1, unit)] + [("velocity", 2, ("cm/sec", 5))] * has_velocity
    for number, (label, values) in enumerate(parts.items(), 1):
        word = label.split()[0]
        azimuth = int(word) if word.isdigit() else {"Up": 400, "Down": 401}.get(word, -999)
        for name, quantity, (unit_word, unit_code) in series:
            integers = {1: 2, 2: quantity, 3: unit_code, 54: azimuth} | dict(whole)
            reals = {34: 4 * dt, 62: 1000 * dt} | dict(real)
            lines += [f"Corrected {name:<15} (Format v01.20 with 13 text lines)", *["Invented"] * 7]
            lines += [f"Sta Chan{number:4d}:{label:<8}(Rcrdr Chan  1) Location:", *["Invented"] * 3]
            lines += [
                "Values used when parameter or data value is unknown/unspecified:   -999, -999.0",
                " 100 Integer-header values follow on  10 lines, Format= (10I8)",
                *wrap([integers.get(index, -999) for index in range(1, 101)], 10, "%8d"),
                " 100 Real-header values follow on  17 lines, Format= (6F11.6)",
                *wrap([reals.get(index, -999) for index in range(1, 101)], 6, "%11.6f"),
                '   1 Comment line(s) follow, each starting with a "|":',
                f"|<SCNL>NONE.{code}.XX.--",
                f"{len(values):8d} {name} pts, approx {len(values) * dt:4.0f} secs, "
                f"units={unit_word}({unit_code:02d}),Format=({form[2]})",
                *wrap(values / quantity, *form[:2]),
                f"End-of-data for chan {number} {name}",
            ]
    return lines


def geonet(parts, dt):
    lines = []
    for label, values in parts.items():
        lines += ["Corrected accelerogram 20000101_000000_NONE GNS Science", *["Invented"] * 8]
        lines += [
            f"Number of points {len(values)}",
            f"Instrument corrected data at {dt:.3f} sec intervals",
        ]
        lines += [
            "Unfiltered",
            f"Component {label}  Axis",
            "Acceleration:  peak  1.0 mm/s/s at 1 sec",
        ]
        lines += ["Velocity:", "Displacement:", *wrap([0] * 100, 10, "%8d")]
        for factor in (10, 1, 0.1):
            lines += wrap(values * factor, 10, "%8.2f")
    return lines


def table(parts, dt):
    columns = np.c_[dt * np.arange(len(next(iter(parts.values())))), *parts.values()]
    headings = ",".join(["time (s)", *(f"{label} (cm/s2)" for label in parts)])
    return [headings, *(",".join(f"{value:.6f}" for value in row) for row in columns)]


def wrapped(parts, dt):
    (values,) = parts.values()
    return [f"# {len(values)} points, dt = {dt}", "# units: gal", *wrap(values, 7, "%14.6E")]


WRITERS = {
    peer: ["090"],
    esm: ["HNE"],
    knet: ["N-S"],
    smc: ["270"],
    csmip: ["360 Deg", "Up", "90 Deg"],
    old_csmip: ["90 DEG", "UP", "0 DEG"],
    csmip_v1: ["90 Deg", "360 Deg", "Up"],
    cosmos: ["340 Deg", "Up", "70 Deg"],
    geonet: ["N28W", "S62W", "Up"],
    table: ["x", "y", "z"],
    wrapped: [""],
}


def shaking(rng, count):
    """Smooth, with no mean, and large enough to fill the fixed-width fields."""
    values = np.convolve(rng.normal(size=count + 19), np.hanning(20), "valid")
    values -= values.mean()
    return values * 900 / np.abs(values).max()


def written(path, writer, seed=0, count=400, dt=0.01, labels=None, edit=str):
    """The path, and each component in m/s²."""
    rng = np.random.default_rng(seed)
    parts = {label: shaking(rng, count) for label in labels or WRITERS[writer]}
    path.write_text(edit("\n".join(writer(parts, dt)) + "\n"))
    return path, [values / 100 for values in parts.values()]


def refusals_when_damaged(path, tries=400, **keys):
    """Any other exception than an InputError comes through."""
    refused = 0
    for content in damaged(path.read_bytes(), tries):
        path.write_bytes(content)
        try:
            record = Record(file=path, component=1, **keys)
            assert np.isfinite(record.series).all() and record.warnings is not None
            Ground(record={"file": path, **keys}).duration  # noqa: B018
        except InputError as error:
            refused += 1
            assert len(str(error)) < 600
    return refused

"""A study's answer in a few lines, the one to judge by first."""

import math

from rock3d.studies.answers import Answers, data_of
from rock3d.studies.probability import in_words
from rock3d.units import G

Rows = list[tuple[str, str]]

DEPENDS_ON_SCALES = (
    "The overall probability depends on which intensities were run. Judge by the fragility."
)


def headline_rows(result: Answers) -> Rows:
    """Labels and texts. Where the intensity varies, the fragility leads."""
    confidence, groups = data_of(result).confidence, result.probability().to_dict("records")
    names = [", ".join(f"{key} = {row[key]}" for key in result.compared) for row in groups]
    rows = [("probability of overturning", in_words(result.probability([]).iloc[0], confidence))]
    rows += [
        (f"  {n}", in_words(row, confidence)) for n, row in zip(names, groups, strict=True) if n
    ]
    if not data_of(result).intensity_varies:
        return rows
    return [*_fragility_rows(result, names), *rows, ("note", DEPENDS_ON_SCALES)]


def _fragility_rows(result: Answers, names: list[str]) -> Rows:
    rows = []
    for measure, unit, size in (("pga", "g", G), ("pgv", "m/s", 1)):
        for name, fit in zip(names, result.fragility(measure).to_dict("records"), strict=True):
            median, low, high = (fit[f"median{end}"] / size for end in ("", "_low", "_high"))
            spread, least, most = (fit[f"dispersion{end}"] for end in ("", "_low", "_high"))
            text = (
                f"median {median:.3g} {unit} ({100 * data_of(result).confidence:g}%: {low:.3g} to "
                f"{high:.3g}), dispersion {spread:.2g} ({least:.2g} to {most:.2g}); {fit['note']}"
            )
            label = f"fragility in {measure.upper()}" + (f", {name}" if name else "")
            rows.append((label, f"no fit: {fit['note']}" if math.isnan(median) else text))
    return rows

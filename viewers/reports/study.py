"""One HTML file that holds every answer that a study can give."""

import math
import warnings
from collections.abc import Callable, Iterator
from html import escape
from typing import Any

from rock3d import InputError, StudyResult
from rock3d.files import PathLike
from rock3d.lazy import pd
from rock3d.scene.block import is_flawed
from rock3d.scene.impact import is_equivalent
from rock3d.studies.answers import data_of
from rock3d.studies.probability import UNKNOWN, in_words
from rock3d.studies.summary import DEPENDS_ON_SCALES, headline_rows
from viewers.lazy import Figure
from viewers.plots import studies as plots
from viewers.reports.page import picture, table, write_page

_MOST_ROWS = 200
_MOST_LEVELS = 60  # of a key that gets a figure of named rows
_FEWEST_FOR_MAP = 4


def study_report(result: StudyResult, path: PathLike) -> None:
    sections = {
        "Fragility": _fragility,
        "Overturning map": _map,
        "Rocking spectrum": _spectrum,
        "Probability of overturning": _probability,
        "Sobol indices": _sobol_indices,
        "Samples that stand": _distributions,
        "Failed and undecided samples": _unknown,
    }
    body = ""
    for heading, parts in sections.items():
        if data_of(result).plan.study.verdict_only and parts in (_map, _spectrum, _distributions):
            continue
        if content := "\n".join(parts(result)):
            body += f'<h2>{heading}</h2>\n<div class="row">{content}</div>\n'
    label, text = headline_rows(result)[0]
    verdict = f"{label[0].upper()}{label[1:]}: {text}"
    write_page(
        path, result.scene, data_of(result).stored.versions[-1], verdict, result.warnings, body
    )


def _probability(result: StudyResult) -> Iterator[str]:
    yield _note(
        "Undecided and failed samples count as overturned, and the interval covers either outcome "
        "of them. All listed values weigh the same. The interval takes the samples as drawn at "
        "random: it leaves out any doubt about the records, the ranges or the model."
    )
    if data_of(result).intensity_varies:
        overall = in_words(result.probability([]).iloc[0], data_of(result).confidence)
        yield _note(f"Probability of overturning: {overall}. {DEPENDS_ON_SCALES}")
    yield _table(result.probability())
    height = 1.2 + 0.35 * len(result.probability())
    caption = "Side by side" if result.compared else "All samples"
    yield _figure(caption, plots.plot_probability, result, size=(11, height))
    for factor in data_of(result).plan.listed:
        if factor.column in result.compared:
            continue
        caption = f"By {factor.column}"
        if factor.kind:
            by = (factor.column, *result.compared)
            yield _figure(caption, plots.plot_probability, result, by=by)
        elif len(factor.levels) <= _MOST_LEVELS:
            size = (6, max(4.2, 0.2 * len(factor.levels)))
            yield _figure(caption, plots.plot_probability, result, size=size, by=factor.column)


def _fragility(result: StudyResult) -> Iterator[str]:
    if not data_of(result).intensity_varies:
        return
    yield _note(
        "Lognormal curves by maximum likelihood, with confidence bands. Dots are the shares "
        "observed: where they leave the band, the lognormal form does not fit. The intensity is "
        "the peak of the record's horizontal resultant, whichever axes are shaken."
    )
    for measure in ("pga", "pgv"):
        yield _figure(f"In {measure.upper()}", plots.plot_fragility, result, measure=measure)
    for measure, unit in (("pga", "m/s²"), ("pgv", "m/s")):
        yield _note(f"{measure.upper()}, with medians in {unit}:")
        yield _table(result.fragility(measure))


def _map(result: StudyResult) -> Iterator[str]:
    grids = data_of(result).grids()
    if len(grids) >= 2 and len(grids[1].levels) >= _FEWEST_FOR_MAP:
        if is_flawed(result.scene.blocks[0]) and not is_equivalent(result.scene.impact):
            yield _note(
                "On an uneven base the faintest rattle counts as rocking, and its landings as "
                "impacts. The equivalent law tells the four responses apart."
            )
        for group in range(min(len(result.probability()), 8)):
            yield _figure(
                "The commonest response", plots.plot_overturning_map, result, (9, 6), group=group
            )


def _spectrum(result: StudyResult) -> Iterator[str]:
    if data_of(result).has_spectrum:
        yield _figure("The median peak tilt", plots.plot_spectrum, result, size=(11, 4.5))


def _distributions(result: StudyResult) -> Iterator[str]:
    grids = [factor.column for factor in data_of(result).grids()[:2]]
    for name in ("opmf", "avrf", "peak_tilt"):
        if result.distribution(name, [])["std"][0] > 1e-6:
            title = "Peak tilt" if name == "peak_tilt" else name.upper()
            yield _figure(title, plots.plot_distribution, result, figure=name)
            for key in grids[:1] if data_of(result).plan.is_random else ():
                options: dict[str, Any] = {"figure": name, "by": (key, *result.compared)}
                yield _figure(f"{title} by {key}", plots.plot_distribution, result, **options)


def _sobol_indices(result: StudyResult) -> Iterator[str]:
    for name in ("overturned", "peak_tilt") if data_of(result).plan.is_saltelli else ():
        try:
            yield _figure(f"Of {name}", plots.plot_sobol_indices, result, figure=name)
        except InputError as error:
            yield _note(f"{error}.")


def _unknown(result: StudyResult) -> Iterator[str]:
    rows = data_of(result).table[data_of(result).table["outcome"].isin(UNKNOWN)]
    if len(rows):
        columns = ["sample", *(factor.column for factor in data_of(result).plan.factors), "outcome"]
        yield _table(rows[[*columns, "end_time", "error"]])


def _figure(
    caption: str,
    draw: Callable[..., Any],
    result: StudyResult,
    size: tuple[float, float] = (6, 4.2),
    **options: Any,
) -> str:
    figure = Figure(figsize=size, dpi=130, layout="constrained")
    draw(result, figure.add_subplot(), **options)
    with warnings.catch_warnings():
        # The tables show in full any name that the figures' font or width cannot.
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        return picture(figure, caption, "wide" if size[0] > 8 else "half")


def _note(text: str) -> str:
    return f'<p class="hint wide">{escape(text)}</p>'


def _table(frame: "pd.DataFrame") -> str:
    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.4g}"
        return value

    rows = [map(cell, row) for row in frame.head(_MOST_ROWS).itertuples(index=False)]
    heading = [name.replace("_", " ") if "." not in name else name for name in frame.columns]
    more = f"The first {_MOST_ROWS} of {len(frame):,} rows." if len(frame) > _MOST_ROWS else ""
    shown = table(heading, [list(row) for row in rows])
    return f'<div class="wide scroll">{shown}{more and _note(more)}</div>'

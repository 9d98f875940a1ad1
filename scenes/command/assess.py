"""`rock3d assess`: the chance that the object falls."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rock3d
import viewers
from rock3d.assessing import words
from rock3d.assessing.appraisal import Appraisal
from rock3d.assessing.result import appraisals_of
from rock3d.ownership import require_own
from rock3d.studies.folder import REPORT
from rock3d.studies.summary import fragility_rows
from rock3d.studies.tethers import peak_words, tether_name
from scenes.command.printing import AsJson, Rows, out_option, output_folder, show
from scenes.command.progress import progress_bar
from scenes.command.study import Report, Restart, Scheduler, Workers, resumable
from scenes.reader import load_with


def assess(
    scene: Annotated[str, typer.Argument(help="A scene file, or a ready-made name.")],
    *,
    out: Annotated[Path | None, out_option("assess")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    restart: Restart = False,
    report: Report = True,
    as_json: AsJson = False,
) -> None:
    """Find the chance that an object falls: in one earthquake, or over the years at a site."""
    described = load_with(scene, {"assess": {}})
    folder = output_folder(out, Path(scene).stem, "assess")
    require_own([folder / REPORT] * report, "assess")
    with resumable(scene, restart), progress_bar("samples") as progress:
        options: dict[str, Any] = {"client": scheduler, "restart": restart, "progress": progress}
        result = rock3d.assess(described, workers, out=folder, **options)
    show(result.summary(), [*_rows(result), ("results in", str(folder))], as_json)
    if report:
        viewers.report(result, folder / REPORT)


def _rows(result: rock3d.Assessment) -> Rows:
    given, *others = appraisals_of(result)
    rows = [("verdict", result.verdict)]
    if given.risk:
        risk = given.risk.summary()
        rows.append(("annual rate", words.rate_words(risk)))
        rows += [("its source", words.source_words(risk))] * (not risk["bound"])
        rows += [("survival", words.survival_words(it)) for it in [risk["survival"]] if it]
    rows += fragility_rows(given.suite, [""]) if given.suite else []
    rows += _tether_rows(given)
    for other in others:
        rows += [(f"with {other.name}", words.verdict(other)), *_tether_rows(other)]
    rows.append(("most sensitive to", words.sensitivity_words(given)))
    return [
        *rows,
        ("model", given.model_reason),
        *(("uncertainty", text) for text in given.uncertainty),
    ]


def _tether_rows(appraisal: Appraisal) -> Rows:
    rows = []
    for row in appraisal.tethers or ():
        text = f"falls in {words.percent(row['probability'])} of {row['samples']} runs"
        if appraisal.can_break:
            text += f", and a tether breaks in {words.percent(row['break_probability'])}"
        text += f"; {row['cut_short']} were cut short" * bool(row["cut_short"])
        rows.append((f"  at {words.shaking_words(row, appraisal.measure)}", text))
        rows += [
            ("", f"  peak force in {tether_name(it)}: {peak_words(it)}") for it in row["forces"]
        ]
    return rows

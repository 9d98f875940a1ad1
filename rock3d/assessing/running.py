"""Running an assessment, and taking it up again."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from rock3d.assessing.appraisal import Finished
from rock3d.assessing.design import SUITE, Design, designs_of
from rock3d.assessing.folder import (
    ARCHIVE,
    clear_answers,
    read_archive,
    require_own_folder,
    study_folder,
)
from rock3d.assessing.result import Assessment, write_assessment
from rock3d.assessing.standing import require_standing
from rock3d.assessing.stripes import STRIPES, found_intensities, with_intensities
from rock3d.errors import InputError, within
from rock3d.files import PathLike
from rock3d.models.model import model_of
from rock3d.scene.assess import AS_GIVEN
from rock3d.scene.scene import Scene
from rock3d.studies import folder as study_files
from rock3d.studies.plan import Plan
from rock3d.studies.pools import connected
from rock3d.studies.result import StudyResult
from rock3d.studies.scheduler import Progress, load_study, study

_SLOW = "%s It takes seconds for each long record, and there are %d runs. assess.draws sets that."


def assess(
    scene: Scene,
    workers: int | None = None,
    *,
    out: PathLike | None = None,
    client: Any = None,
    restart: bool = False,
    progress: Progress | None = None,
) -> Assessment:
    """The chance that the scene's object falls: under its ground motion, or in a suite at a site.

    The arguments are those of `study`. An interrupted assessment goes on from what is in `out`.
    """
    designs, folder = list(designs_of(scene)), None if out is None else Path(out)
    plans = [_plan_of(design) for design in designs]
    for design, plan in zip(designs, plans, strict=True):
        with _naming(design):
            require_standing(plan, design.kind == SUITE)
    counts = [plan.count for plan in plans]
    tally = _Tally(progress, sum(counts))
    with ExitStack() as stack:
        run = partial(study, workers=workers, client=stack.enter_context(connected(client)))
        if folder:
            stack.enter_context(study_files.locked(folder))
            require_own_folder(folder)
            designs = [design if restart else _resumed(design, folder) for design in designs]
        parts: list[Finished] = []
        for design, count in zip(designs, counts, strict=True):
            if design.kind == SUITE and model_of(design.scene).slides:
                logging.getLogger("rock3d").warning(_SLOW, design.model_reason, count)
            with _naming(design):
                if design.needs_intensities:
                    trial = partial(tally.run_trial, run)
                    design = _at(design, found_intensities(design.scene, trial, _given(parts)))
                if folder:
                    clear_answers(folder)
                place = folder and study_folder(folder, design)
                result = run(design.scene, place, restart=restart, progress=tally.advance)
                tally.done += count
            parts.append(Finished(design, result))
        assessment = Assessment(scene, parts)
        if folder:
            write_assessment(assessment, folder)
    return assessment


def load_assessment(path: PathLike) -> Assessment:
    """Reopen a finished assessment from its folder. The scene's own files are not needed."""
    folder = Path(path).parent if Path(path).name == ARCHIVE else Path(path)
    scene, parts = read_archive(folder, load_study)
    return Assessment(scene, parts)


@dataclass
class _Tally:
    """One count of progress for all the studies. Each trial study adds to the total."""

    report: Progress | None
    total: int
    done: int = 0

    def advance(self, done: int, _: int) -> None:
        if self.report:
            self.report(self.done + done, self.total)

    def run_trial(self, run: Callable[..., StudyResult], scene: Scene) -> StudyResult:
        self.total += (count := Plan(scene).count)
        result = run(scene, progress=self.advance)
        self.done += count
        return result


def _naming(design: Design) -> Any:
    is_given = design.name == AS_GIVEN
    return nullcontext() if is_given else within(f'assess.alternatives."{design.name}"')


def _at(design: Design, intensities: Sequence[float]) -> Design:
    return replace(design, scene=with_intensities(design.scene, list(intensities)))


def _given(parts: Sequence[Finished]) -> Sequence[float]:
    """The intensities of the scene as given, once it has been run."""
    for design, _ in parts:
        if design.kind == SUITE and design.scene.study and design.scene.study.intensities:
            return tuple(design.scene.study.intensities.levels)
    return ()


def _plan_of(design: Design) -> Plan:
    """Any intensities give the right count."""
    with _naming(design):
        stand_in = _at(design, range(1, STRIPES + 1)) if design.needs_intensities else design
        return Plan(stand_in.scene)


def _resumed(design: Design, folder: Path) -> Design:
    """With the intensities that were found before. A changed scene is refused before any run."""
    place = study_folder(folder, design)
    if not (place / study_files.ARCHIVE).exists():
        return design
    try:
        stored = study_files.read_study(place / study_files.ARCHIVE).plan.study.intensities
        if design.needs_intensities and stored and stored.levels:
            design = _at(design, stored.levels)
        study_files.same_study_in(place, _plan_of(design))
    except InputError as error:
        raise InputError(f"{error}. Choose another folder, or restart to replace it") from None
    return design

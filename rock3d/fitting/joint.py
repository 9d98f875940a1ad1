"""Fit the keys that several tests share."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from rock3d.errors import InputError, blaming
from rock3d.fitting.joint_misfit import JointMisfit, Test
from rock3d.fitting.joint_result import JointFit
from rock3d.fitting.joint_search import JointSearch
from rock3d.fitting.parameters import parameter_warnings, parameters_of
from rock3d.fitting.ranges import Range
from rock3d.lazy import pd
from rock3d.scene.scene import Scene

_MANY_TESTS = 50  # whose mean is smooth enough, and costly enough, to be searched once
_FEW_TESTS = 10
_PUSHES = 15
_LISTED = 3
_NO_FIT = {"pose": 1.0, "spanos": 0.5}  # off by the block's radius, or by most of its lean


def each_of(data: Sequence[Any], read: Callable[[Any], Any]) -> list[Any]:
    """An error names its test."""
    if not data:
        raise InputError("the list of tests is empty")
    found = []
    for item, name in zip(data, names_of(data), strict=True):
        with blaming(f"test {name}") if len(data) > 1 else nullcontext():
            found.append(read(item))
    return found


def names_of(data: Sequence[Any]) -> tuple[str, ...]:
    """A file's name, or its path if another has that name; and else the test's number."""
    paths = [Path(it if isinstance(it, str | Path) else str(at)) for at, it in enumerate(data)]
    counts = Counter(path.name for path in paths)
    return tuple(path.name if counts[path.name] == 1 else str(path) for path in paths)


def searched_jointly(
    scene: Scene,
    ranges: list[Range],
    tests: Sequence[Test],
    options: tuple[float, int, Callable[[], object]],
) -> JointSearch:
    """`options` are the confidence, the seed, and what to call after each point."""
    search = JointSearch(JointMisfit(scene.replace({"study": None}), ranges, tests), *options)
    search.run(is_once=len(tests) >= _MANY_TESTS)
    assert search.best is not None
    search.misfit.note_noise(search.best[0])
    search.explore(_PUSHES)
    return search


def joint_result(
    search: JointSearch,
    names: tuple[str, ...],
    error_name: str,
    trials: int,
    alone: Sequence["pd.DataFrame"] = (),
) -> JointFit:
    assert search.best is not None
    misfit, parameters = search.misfit, parameters_of(search, False, alone)
    shared = misfit.shared(search.best[0])
    runs, figures, histories = zip(*(test.replay(shared) for test in misfit.tests), strict=True)
    history = pd.concat(histories, keys=range(len(runs)), names=["test", None])
    history.insert(1, "test", history.index.get_level_values("test"))
    said = [(*test.warnings, *run.warnings) for test, run in zip(misfit.tests, runs, strict=True)]
    warnings = [*_of_tests(said, names), *parameter_warnings(misfit.ranges, parameters)]
    if search.least > _NO_FIT.get(error_name, math.inf):
        warnings.append(
            "Do not rely on this fit: even the best scene does not follow the measurements. Check "
            "their units and axes, and the block."
        )
    if 1 < len(runs) < _FEW_TESTS:
        warnings.append(
            f"{len(runs)} tests show little of the scatter between tests, so the intervals may be "
            "too narrow."
        )
    return JointFit(
        scene=shared.scene,
        runs=runs,
        parameters=parameters,
        tests=pd.DataFrame(list(figures)).rename_axis("test").reset_index(),
        history=history.reset_index(drop=True),
        names=names,
        error_name=error_name,
        error=search.least,
        confidence=search.confidence,
        trials=trials,
        warnings=tuple(warnings),
    )


def _of_tests(said: list[tuple[str, ...]], names: tuple[str, ...]) -> Iterator[str]:
    """Each warning once, with the tests that have it unless all do."""
    for warning in dict.fromkeys(it for warnings in said for it in warnings):
        found = [name for name, warnings in zip(names, said, strict=True) if warning in warnings]
        more = f" and {len(found) - _LISTED} more" * (len(found) > _LISTED)
        which = f" (Test {', '.join(found[:_LISTED])}{more}.)"
        yield warning + which * (len(found) < len(names))

"""Three-dimensional rocking of rigid blocks. The names here are the public ones.

>>> scene = Scene(block={"size": [0.10, 0.06, 0.40]}, start={"tilt": 0.2})
>>> simulate(scene).outcome
'rest'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rock3d import shadowing  # noqa: F401 (it must come before any import of impact)

# isort: split
from rock3d import planar
from rock3d._version import __version__
from rock3d.bodies.body import Body
from rock3d.errors import InputError
from rock3d.models import digest as _digest  # noqa: F401 (it hashes the sources as they are imported)
from rock3d.models.bed.model import Bed
from rock3d.models.friction.sections import Beam, Walls
from rock3d.models.registry import load_run, simulate
from rock3d.models.stack.model import Stack
from rock3d.results.run import Run
from rock3d.scene.assess import Assess
from rock3d.scene.block import Block
from rock3d.scene.case import Overturning, Solver
from rock3d.scene.contact import Contact
from rock3d.scene.floor import Floor
from rock3d.scene.ground import Ground, Synthetic
from rock3d.scene.hazard import Hazard
from rock3d.scene.impact import Impact
from rock3d.scene.isolator import Isolator
from rock3d.scene.pulse import Pulse
from rock3d.scene.record import Record
from rock3d.scene.scene import Scene
from rock3d.scene.slope import Slope
from rock3d.scene.start import Start
from rock3d.scene.study import Study
from rock3d.scene.tether import Tether

if TYPE_CHECKING:
    from rock3d.assessing.result import Assessment
    from rock3d.assessing.running import assess, load_assessment
    from rock3d.crosschecking.comparison import Crosscheck, crosscheck
    from rock3d.fitting.fitting import fit
    from rock3d.fitting.joint_result import JointFit
    from rock3d.fitting.measurement import Measurement, measure
    from rock3d.fitting.result import Fit
    from rock3d.studies.pools import ClusterError
    from rock3d.studies.result import StudyResult
    from rock3d.studies.scheduler import load_study, study

__all__ = [
    "Assess",
    "Assessment",
    "Beam",
    "Bed",
    "Block",
    "Body",
    "ClusterError",
    "Contact",
    "Crosscheck",
    "Fit",
    "Floor",
    "Ground",
    "Hazard",
    "Impact",
    "InputError",
    "Isolator",
    "JointFit",
    "Measurement",
    "Overturning",
    "Pulse",
    "Record",
    "Run",
    "Scene",
    "Slope",
    "Solver",
    "Stack",
    "Start",
    "Study",
    "StudyResult",
    "Synthetic",
    "Tether",
    "Walls",
    "__version__",
    "assess",
    "crosscheck",
    "fit",
    "load_assessment",
    "load_run",
    "load_study",
    "measure",
    "planar",
    "simulate",
    "study",
]

# One run needs none of these, so each is imported on first use.
_HOMES = {
    "Assessment": "rock3d.assessing.result",
    "assess": "rock3d.assessing.running",
    "load_assessment": "rock3d.assessing.running",
    "Crosscheck": "rock3d.crosschecking.comparison",
    "crosscheck": "rock3d.crosschecking.comparison",
    "fit": "rock3d.fitting.fitting",
    "Measurement": "rock3d.fitting.measurement",
    "measure": "rock3d.fitting.measurement",
    "Fit": "rock3d.fitting.result",
    "JointFit": "rock3d.fitting.joint_result",
    "ClusterError": "rock3d.studies.pools",
    "StudyResult": "rock3d.studies.result",
    "load_study": "rock3d.studies.scheduler",
    "study": "rock3d.studies.scheduler",
}

if not TYPE_CHECKING:  # or mypy would accept any name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, getattr(import_module(_HOMES[name]), name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

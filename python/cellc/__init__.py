"""A compiler for battery models: equations in, machine code and solutions out.

>>> import cellc
>>> solution = cellc.compile("dfn", params="chen2020").solve("Discharge at 1C until 2.5 V")
>>> round(float(solution["V"][-1]), 3)
2.5
"""

from ._core import VERSION as __version__
from ._core import State
from ._data import Data, Fade, Follow, Spectrum
from ._errors import CellcWarning, Error, InputError, SolveError
from ._measurement import Differential, dqdv
from ._model import Model, Parameter, Quantity, compile
from ._pybamm.convert import ParameterSet, from_pybamm
from ._pybamm.outputs import PYBAMM_NAMES
from ._run import Run
from ._solution import Cycle, Measured, Solution, Step
from ._studies import Comparison, Estimate, Fitted, Sweep

__all__ = [
    "PYBAMM_NAMES",
    "CellcWarning",
    "Comparison",
    "Cycle",
    "Data",
    "Differential",
    "Error",
    "Estimate",
    "Fade",
    "Fitted",
    "Follow",
    "InputError",
    "Measured",
    "Model",
    "Parameter",
    "ParameterSet",
    "Quantity",
    "Run",
    "Solution",
    "SolveError",
    "Spectrum",
    "State",
    "Step",
    "Sweep",
    "__version__",
    "compile",
    "dqdv",
    "from_pybamm",
]

"""How likely is this battery to fail under these uncertain loads?

A `Model` is a battery with its loads, and each job of the `wattle` command is one of its methods:

>>> model = Model("storage linear { capacity = 100 Wh }; profile { draw 20 W for uniform(2 h, 6 h) }")
>>> round(model.solve().probability, 3)
0.25

Flags are keyword arguments, and JSON keys are attributes. A number is in W, Wh and h, and a string may have any unit.
"""

from ._files import fit, import_trace, simulate_file
from ._messages import Error, Message, ModelWarning, Place
from ._model import Model
from ._native import VERSION
from ._records import Record, Result, Table
from ._results import (
    Compilation,
    Crosscheck,
    Estimate,
    HeatMap,
    Overview,
    Report,
    Schedule,
    Sensitivity,
    Simulation,
    Sizing,
    Solution,
    Sweep,
    Trace,
    Written,
)
from ._series import Series
from ._text import Svg, Text

__version__: str = VERSION

__all__ = [
    "Compilation",
    "Crosscheck",
    "Error",
    "Estimate",
    "HeatMap",
    "Message",
    "Model",
    "ModelWarning",
    "Overview",
    "Place",
    "Record",
    "Report",
    "Result",
    "Schedule",
    "Sensitivity",
    "Series",
    "Simulation",
    "Sizing",
    "Solution",
    "Svg",
    "Sweep",
    "Table",
    "Text",
    "Trace",
    "Written",
    "fit",
    "import_trace",
    "simulate_file",
]

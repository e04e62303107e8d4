"""Sparse optimal control of partial differential equations.

    result = spoc.solve("heaters.prm", {"Actuators/Count": 4})
    result.actuators, result.state, result.plot()
"""
from . import _core
from .errors import Error, InputError, NotConvergedError, RunError
from .jobs import simulate, solve
from .keys import Data
from .mesh import Mesh, write_mesh
from .operators import OperatorResult, solve_operators
from .result import Result, StateSpace

__version__ = _core.version()
__all__ = ["Data", "Error", "InputError", "Mesh", "NotConvergedError", "OperatorResult", "Result",
           "RunError", "StateSpace", "simulate", "solve", "solve_operators", "write_mesh"]

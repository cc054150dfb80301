"""Interior-point convex optimisation from barrier gradients alone.

State a `Problem`, or `read` one from a file, and `solve` it. `minimize` is the short form for one
set, and `FunctionBarrier` makes a set from a gradient.

Four names are type aliases. `Array` is a NumPy array of a backend's numbers, and `Scalar` one such
number. `Backend` and `Barrier` are `LinearAlgebraBackend` and `GradientOracle` for any number type.
"""

from gradipm.copies import Copies
from gradipm.errors import DataWarning, GradipmError, InputError, PluginError
from gradipm.function_barrier import FunctionBarrier
from gradipm.hooks import BackendPlugin, BarrierPlugin, FormatPlugin, Needs, hookimpl
from gradipm.layout import Entries, Triangle
from gradipm.options import Options, ScheduleName
from gradipm.problem import Constraint, Problem
from gradipm.proofs import Proof, prove, save_proof, verify
from gradipm.protocols import (
    Array,
    Backend,
    Barrier,
    Elimination,
    Factor,
    GradientOracle,
    LinearAlgebraBackend,
    Operator,
    Preconditioner,
    Probes,
    Real,
    Scalar,
)
from gradipm.reading import read
from gradipm.registry import barrier
from gradipm.result import Farkas, Progress, Ray, Result, Status, StopReason
from gradipm.solutions import load_result, save_result
from gradipm.solving import minimize, solve
from gradipm.sparse import Triplets
from gradipm.theory.linear import adaptive_solve
from gradipm.variables import Variables
from gradipm.writing import write

__version__ = "0.1.0"

__all__ = [
    "Array",
    "Backend",
    "BackendPlugin",
    "Barrier",
    "BarrierPlugin",
    "Constraint",
    "Copies",
    "DataWarning",
    "Elimination",
    "Entries",
    "Factor",
    "Farkas",
    "FormatPlugin",
    "FunctionBarrier",
    "GradientOracle",
    "GradipmError",
    "InputError",
    "LinearAlgebraBackend",
    "Needs",
    "Operator",
    "Options",
    "PluginError",
    "Preconditioner",
    "Probes",
    "Problem",
    "Progress",
    "Proof",
    "Ray",
    "Real",
    "Result",
    "Scalar",
    "ScheduleName",
    "Status",
    "StopReason",
    "Triangle",
    "Triplets",
    "Variables",
    "adaptive_solve",
    "barrier",
    "hookimpl",
    "load_result",
    "minimize",
    "prove",
    "read",
    "save_proof",
    "save_result",
    "solve",
    "verify",
    "write",
]

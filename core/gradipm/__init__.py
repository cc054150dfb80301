"""Interior-point convex optimisation from barrier gradients alone."""

from gradipm.copies import Copies
from gradipm.errors import GradipmError, InputError, PluginError
from gradipm.function_barrier import FunctionBarrier
from gradipm.hooks import BackendPlugin, BarrierPlugin, FormatPlugin, Needs, hookimpl
from gradipm.layout import Entries, Triangle
from gradipm.options import Options
from gradipm.problem import Constraint, Problem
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
    Scalar,
)
from gradipm.reading import read
from gradipm.registry import barrier
from gradipm.result import Farkas, Progress, Ray, Result, Status, StopReason
from gradipm.solving import minimize, solve
from gradipm.sparse import Triplets
from gradipm.theory.linear import adaptive_solve
from gradipm.variables import Variables

__all__ = [
    "Array",
    "Backend",
    "BackendPlugin",
    "Barrier",
    "BarrierPlugin",
    "Constraint",
    "Copies",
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
    "Ray",
    "Result",
    "Scalar",
    "Status",
    "StopReason",
    "Triangle",
    "Triplets",
    "Variables",
    "adaptive_solve",
    "barrier",
    "hookimpl",
    "minimize",
    "read",
    "solve",
]

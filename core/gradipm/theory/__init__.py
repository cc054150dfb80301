"""The algorithms of A. Vladu's "Interior Point Methods with a Gradient Oracle", as printed.

docs/paper.md maps each statement of the paper to its code and its test, and lists the errata.
"""

from gradipm.theory.exact import step_or_update, update_preconditioner
from gradipm.theory.path_following import Paper, printed_bound
from gradipm.theory.potential import log_excentricity
from gradipm.theory.robust import Estimators, robust_step_or_update, robust_update_preconditioner

__all__ = [
    "Estimators",
    "Paper",
    "log_excentricity",
    "printed_bound",
    "robust_step_or_update",
    "robust_update_preconditioner",
    "step_or_update",
    "update_preconditioner",
]

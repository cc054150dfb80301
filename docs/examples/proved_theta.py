"""Lovász's theta of the 7-cycle, proved to 50 digits. It bounds the cycle's Shannon capacity.

It is the least t for which `t I - J + sum(x_e E_e)` is semidefinite, where J is all ones and E_e
has ones at the two places of the edge e.
"""

import numpy as np

import gradipm
from gradipm_barriers import LogDet

axes = np.eye(7)
edges = [np.outer(axes[k], axes[k - 1]) + np.outer(axes[k - 1], axes[k]) for k in range(7)]
above = gradipm.Constraint.from_matrices(LogDet(7), -np.ones((7, 7)), [axes, *edges])
proof = gradipm.prove(gradipm.Problem(np.eye(8)[0], above), backend="flint", tol="1e-54")
print(proof)

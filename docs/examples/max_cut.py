"""The semidefinite bound on the largest cut of the Petersen graph, and a cut rounded from it."""

import numpy as np

import gradipm
from gradipm_barriers import LogDet

outer = [(k, (k + 1) % 5) for k in range(5)]
spokes = [(k, k + 5) for k in range(5)]
star = [(k + 5, (k + 2) % 5 + 5) for k in range(5)]
edges = outer + spokes + star
unit = np.eye(10)
laplacian = sum(np.outer(unit[i] - unit[j], unit[i] - unit[j]) for i, j in edges)

# Minimise sum(y) such that diag(y) - laplacian / 4 is positive semidefinite.
constraint = gradipm.Constraint.from_matrices(LogDet(10), -laplacian / 4, map(np.diag, unit))
result = gradipm.solve(gradipm.Problem(np.ones(10), constraint))

# The dual is a Gram matrix of unit vectors, and a random hyperplane cuts them in two.
vectors = np.linalg.cholesky(result.duals[0])
sides = vectors @ np.random.default_rng(0).standard_normal((10, 100)) > 0
best_cut = max(sum(side[i] != side[j] for i, j in edges) for side in sides.T)

print(f"{result.status} after {result.gradient_calls} gradient calls")
print(f"no cut of the Petersen graph has more than {result.objective:.4f} edges")
print(f"rounding found a cut with {best_cut}")

"""The correlation matrix Y that is nearest to M in quantum relative entropy, S(M || Y)."""

import numpy as np

import gradipm
from gradipm import Entries, Triangle, Variables
from gradipm_barriers import QuantumRelativeEntropy

order = 8
root = np.random.default_rng(0).standard_normal((order, order))
M = root @ root.T
M /= M.diagonal().max()

variables = Variables(t=Entries(), Y=Triangle(order))
problem = variables.problem(
    objective=lambda v: v.t,
    constraints=[(QuantumRelativeEntropy(order), lambda v: (v.t, M, v.Y))],
    equalities=[lambda v: np.diag(v.Y) - 1],
)
result = gradipm.solve(problem)
Y = variables.values(result).Y

print(f"{result.status}: S(M || Y) = {result.objective:.6f}")
print(Y.round(2))

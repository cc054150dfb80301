"""The asymptotic key rate of entanglement-based BB84, which is 1 - 2 h(q) at error rate q.

What the eavesdropper cannot know of Alice's key bit is S(rho || Z(rho)), where Z measures that
bit. The rate is its least value over all states with the observed errors, less the h(q) bits that
error correction reveals.
"""

import numpy as np

import gradipm
from gradipm import Triangle, Variables
from gradipm_barriers import QuantumRelativeEntropy

q = 0.05
pauli_x, pauli_z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
alice_z = np.kron(pauli_z, np.eye(2))


def measured(rho: gradipm.Array) -> gradipm.Array:
    pinched: gradipm.Array = (rho + alice_z @ rho @ alice_z) / 2
    return pinched


variables = Variables(t=gradipm.Entries(), rho=Triangle(4, hermitian=True))
problem = variables.problem(
    objective=lambda v: v.t / np.log(2),
    constraints=[
        (QuantumRelativeEntropy(4, hermitian=True), lambda v: (v.t, v.rho, measured(v.rho)))
    ],
    equalities=[
        lambda v: np.trace(v.rho) - 1,
        lambda v: np.trace(np.kron(pauli_x, pauli_x) @ v.rho) - (1 - 2 * q),
        lambda v: np.trace(np.kron(pauli_z, pauli_z) @ v.rho) - (1 - 2 * q),
    ],
)
result = gradipm.solve(problem)

binary_entropy = -q * np.log2(q) - (1 - q) * np.log2(1 - q)
rate = result.objective - binary_entropy
print(
    f"{result.status}: {rate:.7f} bits per signal; the closed form is {1 - 2 * binary_entropy:.7f}"
)

"""A proved lower bound on the key rate of BB84 at an error rate of exactly 5%.

The model is that of `key_rate.py`, with exact data. Its optimal state has repeated eigenvalues.
The objective is in nats, since the logarithm of 2 is no rational number.
"""

from fractions import Fraction

import numpy as np

import gradipm
from gradipm import Triangle
from gradipm_barriers import QuantumKeyDistribution

pauli_x, pauli_z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
observables = np.eye(4), np.kron(pauli_x, pauli_x), np.kron(pauli_z, pauli_z)
state = Triangle(4)
rows, columns, _ = state.entries
# The trace against a matrix counts each coordinate off the diagonal twice.
A = [np.append(0, matrix[rows, columns] * state.multiplicity) for matrix in observables]
cone = QuantumKeyDistribution([np.eye(4)], [0, 0, 1, 1])
problem = gradipm.Problem(np.eye(11)[0], gradipm.Constraint(cone), A=A, b=[1, "0.9", "0.9"])
proof = gradipm.prove(problem)
assert proof.lower is not None

# Rounded up, so that the rate is rounded down: log(2), and the bits that error correction reveals.
log_two, revealed = Fraction("0.6931471806"), Fraction("0.2863969572")
rate = proof.lower / log_two - revealed
print(f"{proof}\nat least {rate * 10**7 // 1 / 10**7} bits per signal")

"""Delsarte's bound on a binary code of length 24 and distance 8, which the Golay code attains.

The mean number of codewords at each distance from a codeword is nonnegative, and so is its
transform by each Krawtchouk polynomial. The sum of those numbers is the size of the code.
"""

from math import comb

import gradipm
from gradipm_barriers import Nonnegative

length, distance = 24, 8


def krawtchouk(degree: int, x: int) -> int:
    return sum((-1) ** j * comb(x, j) * comb(length - x, degree - j) for j in range(degree + 1))


degrees, distances = range(1, length + 1), range(distance, length + 1)
transforms = gradipm.Constraint(
    Nonnegative(length),
    [[krawtchouk(k, d) for d in distances] for k in degrees],
    [krawtchouk(k, 0) for k in degrees],
)
problem = gradipm.Problem([1] * len(distances), transforms, lower=0, offset=1, maximize=True)
proof = gradipm.prove(problem)
print(proof)

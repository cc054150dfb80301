"""A first y, near the sets that are no cones.

A cone's interior point can be scaled until y = 0 is close to it in the local norm. Another set's
cannot, and if that lies many of its own widths away, the path would have to crawl there.
"""

import numpy as np

from gradipm.engine.learned.reduction import Program
from gradipm.protocols import Array

_ROUNDS = 200


def nearest_to_interior(program: Program) -> Array:
    """The least-squares solution of `G y + h = interior point` on the rows of those sets."""
    sets, G, units = program.sets, program.G, program.column_scales
    backend, y = sets.backend, program.cost * 0
    weights = np.where(sets.in_cone, backend.number(0), 1 / program.slack_scales**2)
    # Conjugate gradients on the normal equations, in units.
    residual = units * G.transposed_times(weights * (sets.interior - program.h))
    direction, size = residual, residual @ residual
    enough = size * backend.epsilon ** (4 / 3)
    for _ in range(_ROUNDS):
        if not size > enough:
            break
        image = units * G.transposed_times(weights * G.times(units * direction))
        length = size / (direction @ image)
        y, residual = y + units * direction * length, residual - image * length
        direction, size = residual + direction * (residual @ residual / size), residual @ residual
    return y

"""Explains a stall that a gradient in too few digits has caused.

Its difference quotients agree over long steps, but over a short one they are only its rounding.
"""

from __future__ import annotations

import numpy as np

from gradipm.engine.budget import CallCounter
from gradipm.engine.data.group import Group
from gradipm.engine.vectors import is_wide, largest
from gradipm.protocols import Array, Backend

# The short step is this power of epsilon, and the two long ones these powers of it.
_SHORT, _LONG = 2 / 3, (0.33, 0.25)
# The backend's own rounding, and the gradient itself, must be so many times below what is measured.
_CLEAR = 100
# The two long quotients agree to within this share.
_AGREEMENT = 1 / 20


def precision_fault(
    group: Group, backend: Backend, counter: CallCounter, point: Array, gradient: Array
) -> str | None:
    inward = (group.interior - point) * (not group.is_cone) - gradient / (gradient @ gradient or 1)
    short, rates = backend.epsilon**_SHORT, []
    if np.abs(gradient).sum() * largest(point) * backend.epsilon > short / _CLEAR:
        return None
    for length in (short, *(short**power for power in _LONG)):
        counter.spend()
        if (there := group.tried(point + inward * length, backend)) is None:
            return None
        rates.append((there - gradient) / length)
    fine, middle, coarse = rates
    is_smooth = largest(middle - coarse) < largest(coarse) * _AGREEMENT
    if not (
        is_smooth and largest(fine - coarse) > largest(coarse) / 2 > largest(gradient) / _CLEAR
    ):
        return None
    kind = "float64 or float32" if is_wide(backend) else "float32"
    return (
        f"{group.label} computes its gradient in fewer digits than the backend has, such as in "
        f"{kind}; keep every step of it in the backend's numbers"
    )

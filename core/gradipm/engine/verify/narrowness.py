"""Explains a stall that a gradient in too few digits has caused."""

import numpy as np

from gradipm.engine.claims import Witness
from gradipm.engine.data.sets import Sets
from gradipm.engine.vectors import largest


def precision_fault(sets: Sets, witness: Witness) -> str | None:
    """Names a barrier whose gradient has fewer digits than the backend."""
    backend, slack, gradient = sets.backend, witness.slack, witness.gradient
    for _ in range(3):
        sets.budget.spend_gradient()
    for group in sets.groups:
        point, here = group.points(slack)[0], group.points(gradient)[0]
        inward = (group.interior - point) * (not group.is_cone) - here / (here @ here or 1)
        short = backend.epsilon ** (2 / 3)
        if np.abs(here).sum() * largest(point) * backend.epsilon > short / 100:
            continue
        lengths = short, short**0.33, short**0.25
        found = [group.tried(point + inward * length, backend) for length in lengths]
        rates = [(g - here) / t for g, t in zip(found, lengths, strict=True) if g is not None]
        if len(rates) < len(lengths):
            continue
        fine, middle, coarse = rates
        is_smooth = largest(middle - coarse) < largest(coarse) / 20
        if is_smooth and largest(fine - coarse) > largest(coarse) / 2 > largest(here) / 100:
            kind = "float32" if backend.epsilon > 1e-20 else "float64 or float32"
            return (
                f"{group.label} computes its gradient in fewer digits than the backend has, such "
                f"as in {kind}; keep every step of it in the backend's numbers"
            )
    return None

"""Minimise 3 x + 4 y over the unit ball, given only the gradient of its barrier."""

import numpy as np

import gradipm


def gradient(x: gradipm.Array) -> gradipm.Array | None:
    """Of -log(1 - |x|^2)."""
    slack = 1 - x @ x
    return 2 * x / slack if slack > 0 else None


ball = gradipm.FunctionBarrier(gradient, interior_point=np.zeros(2), nu=1)
result = gradipm.minimize([3, 4], ball, tol=1e-7)
print(result.status, result.x, f"{result.objective:.6f}", result.gradient_calls)

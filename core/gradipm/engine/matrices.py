"""Arithmetic on many small matrices at once, in any backend's numbers."""

import numpy as np

from gradipm.protocols import Array


def divided(B: Array, L: Array) -> Array:
    """`B L^-1` for each lower triangular L, on the last two axes.

    It substitutes, half by half. A product with the inverse would leave a far larger residual.
    """
    if L.shape[-1] <= 1:
        quotient: Array = B / L[..., :1, :] if L.shape[-1] else B
        return quotient
    half = L.shape[-1] // 2
    last = divided(B[..., half:], L[..., half:, half:])
    first = divided(B[..., :half] - last @ L[..., half:, :half], L[..., :half, :half])
    return np.concatenate([first, last], axis=-1)

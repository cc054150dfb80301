"""The aim of Gondzio's centrality corrections."""

import numpy as np

from gradipm.protocols import Array, Scalar

# Gondzio's own: products within this factor of mu are left alone.
_BAND = 10


def into_band(products: Array, mu: Scalar) -> Array:
    """The change that brings each complementarity product into the band, but none far down."""
    clipped = np.minimum(np.maximum(products, mu / _BAND), mu * _BAND)
    change: Array = np.maximum(clipped - products, mu * -_BAND)
    return change

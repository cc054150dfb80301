"""The built-in linear algebra backends."""

from typing import TYPE_CHECKING

from gradipm_backends.any_float.backend import Float32Backend, FloatBackend
from gradipm_backends.lowrank_backend import LowRankBackend
from gradipm_backends.numpy_backend import NumpyBackend

__all__ = ["Float32Backend", "FloatBackend", "LowRankBackend", "MpmathBackend", "NumpyBackend"]

if TYPE_CHECKING:
    from gradipm_backends.mpmath_backend import MpmathBackend
else:
    # Most runs never need mpmath, which is slow to load.
    def __getattr__(name):
        if name != "MpmathBackend":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from gradipm_backends.mpmath_backend import MpmathBackend

        return MpmathBackend

    def __dir__():
        return sorted({*globals(), *__all__})

"""Registers the built-in backends."""

from gradipm import BackendPlugin, InputError, Needs, hookimpl
from gradipm_backends import MpmathBackend, NumpyBackend

_FLOAT64_DIGITS = 16


def _fits_float64(needs: Needs) -> bool:
    return needs.digits is None or needs.digits <= _FLOAT64_DIGITS


def _numpy(needs: Needs) -> NumpyBackend:
    if not _fits_float64(needs):
        raise InputError(
            f"the numpy backend has {_FLOAT64_DIGITS} digits, not {needs.digits}; "
            "use the mpmath backend"
        )
    return NumpyBackend()


def _mpmath(needs: Needs) -> MpmathBackend:
    return MpmathBackend(needs.digits or max(50, 2 * needs.tolerance_digits + 10))


@hookimpl
def gradipm_backends() -> dict[str, BackendPlugin]:
    return {
        "numpy": BackendPlugin(_numpy, lambda needs: 2 * _fits_float64(needs)),
        "mpmath": BackendPlugin(_mpmath, lambda needs: 1),
    }

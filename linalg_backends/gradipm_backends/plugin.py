"""Registers the built-in backends, and says which suits what."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gradipm import BackendPlugin, InputError, Needs, hookimpl
from gradipm_backends import Float32Backend, LowRankBackend, NumpyBackend
from gradipm_backends.memory import dense_fits

if TYPE_CHECKING:
    from gradipm_backends import MpmathBackend

_FLOAT32_DIGITS, _FLOAT64_DIGITS = 7, 16
# Forgetting can stall a run, so the factor stays dense for as long as that is bearable.
_DENSE_VARIABLES = 10_000


def _fits_float64(needs: Needs) -> bool:
    return needs.digits is None or needs.digits <= _FLOAT64_DIGITS


def _require_float64(needs: Needs, name: str) -> None:
    if not _fits_float64(needs):
        raise InputError(
            f"the {name} backend has {_FLOAT64_DIGITS} digits, not {needs.digits}; "
            "use the mpmath backend"
        )


def _numpy(needs: Needs) -> NumpyBackend:
    _require_float64(needs, "numpy")
    return NumpyBackend()


def _lowrank(needs: Needs) -> LowRankBackend:
    _require_float64(needs, "lowrank")
    return LowRankBackend()


def _float32(needs: Needs) -> Float32Backend:
    if needs.digits is not None and needs.digits > _FLOAT32_DIGITS:
        raise InputError(f"the float32 backend has {_FLOAT32_DIGITS} digits, not {needs.digits}")
    return Float32Backend()


def _mpmath(needs: Needs) -> MpmathBackend:
    from gradipm_backends import MpmathBackend

    default = max(50, 2 * needs.tolerance_digits + 10)
    return MpmathBackend(default if needs.digits is None else needs.digits)


def _flint(needs: Needs) -> MpmathBackend:
    try:
        from gradipm_backends.flint import FlintBackend
    except ImportError as error:
        raise InputError(
            f"the flint backend needs python-flint and gmpy2 ({error}); "
            'in a clone of gradipm, run: pip install ".[flint]"'
        ) from error
    return FlintBackend(_mpmath(needs).digits)


def _suits_dense(needs: Needs) -> bool:
    is_small = needs.variables <= _DENSE_VARIABLES and dense_fits(needs.variables)
    return is_small and _fits_float64(needs)


@hookimpl
def gradipm_backends() -> dict[str, BackendPlugin]:
    return {
        "float32": BackendPlugin(_float32),
        "numpy": BackendPlugin(_numpy, lambda needs: 3 * _suits_dense(needs)),
        "lowrank": BackendPlugin(_lowrank, lambda needs: 2 * _fits_float64(needs)),
        "mpmath": BackendPlugin(_mpmath, lambda needs: 1),
        "flint": BackendPlugin(_flint),
    }

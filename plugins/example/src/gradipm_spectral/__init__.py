"""The spectral-norm cone for gradipm."""

from gradipm import BarrierPlugin, hookimpl
from gradipm_spectral.barrier import SpectralNorm

__all__ = ["SpectralNorm"]


@hookimpl
def gradipm_barriers() -> dict[str, BarrierPlugin]:
    return {"spectral-norm": BarrierPlugin(SpectralNorm, example=lambda: SpectralNorm(2, 3))}

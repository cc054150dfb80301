"""What the built-in preconditioners share: `W = L L'`, with L held by the backend."""

from __future__ import annotations

from typing import Self

import attrs
import numpy as np

from gradipm.abilities import Limited
from gradipm.protocols import Array, Backend, Factor, Probes, Scalar


@attrs.frozen(eq=False)
class Factored:
    factor: Factor
    backend: Backend

    @classmethod
    def start(cls, diagonal: Array, backend: Backend) -> Self:
        return cls(backend.factor(1 / backend.sqrt(diagonal)), backend)

    @property
    def limitation(self) -> str | None:
        return self.factor.limitation if isinstance(self.factor, Limited) else None

    def apply(self, residual: Array) -> Array:
        return self.factor.times(self.factor.transposed_times(residual))

    def after_step(self, growth: Scalar) -> Self:
        return attrs.evolve(self, factor=self.factor.scaled(1 / self.backend.sqrt(growth)))

    def in_factor_coordinates(self, probes: Probes) -> tuple[Array, Array]:
        """`L' p` for each product and `L^-1 v` for each direction; there W is the identity."""
        pulled = self.factor.transposed_times(np.concatenate([probes.products, probes.preimages]))
        return pulled[: len(probes.products)], pulled[len(probes.products) :]

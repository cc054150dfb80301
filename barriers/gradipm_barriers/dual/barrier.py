"""The dual cone, by the cheapest way that the cone allows."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import attrs

from gradipm import Array, Backend, Barrier, Entries, GradientOracle, InputError, Triangle
from gradipm.abilities import Structured, offers
from gradipm_barriers._shared.by_precision import ByPrecision
from gradipm_barriers.dual.conjugate import Conjugate
from gradipm_barriers.dual.image import Image
from gradipm_barriers.dual.rows import at_rows, each_row


@attrs.frozen(slots=False)
class Dual:
    """The z with `z . s >= 0` for all s in `cone`. `Dual(Dual(cone))` is `cone` itself.

    It takes the cone's `dual_gradient` or `dual_form` if there is one. Otherwise each gradient is
    a Newton solve on the cone's own, with some tens of calls for each coordinate.
    """

    cone: Barrier

    is_cone = True
    is_batched = True

    def __new__(cls, cone: object = None) -> Any:
        return cone.cone if isinstance(cone, Dual) else super().__new__(cls)

    def __attrs_post_init__(self) -> None:
        cone = self.cone
        if isinstance(cone, type) or not isinstance(cone, GradientOracle):
            raise InputError(f"Dual needs a barrier, such as InfinityNorm(3), not {cone!r}")
        if not offers(cone, "is_cone"):
            raise InputError(
                f"Dual: only a cone has a dual cone, and this {type(cone).__name__} does not claim "
                "to be one. If it is, and gradient(t s) = gradient(s) / t, set is_cone = True"
            )
        if isinstance(cone, Structured):
            # An unscaled triangle's dual has its off-diagonal entries doubled, so it is no matrix.
            parts = tuple(
                Entries(part.size) if isinstance(part, Triangle) and not part.scaled else part
                for part in cone.parts
            )
            object.__setattr__(self, "parts", parts)

    def __reduce__(self) -> tuple[type, tuple[Barrier]]:
        return Dual, (self.cone,)

    @property
    def dual_of(self) -> Barrier:
        return self.cone

    @property
    def nu(self) -> float:
        piece, count = self.pieces()
        if count > 1:
            return piece.nu * count
        return self.cone.nu if self._image is None else self._image.barrier.nu

    def interior_point(self, backend: Backend) -> Array:
        gradient = self.cone.gradient(self.cone.interior_point(backend), backend)
        if gradient is None:
            raise InputError(f"Dual: the interior point of {type(self.cone).__name__} is outside")
        return -backend.array(gradient)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        return self._gradient(s, backend)

    def dual_contains(self, z: Array, backend: Backend) -> bool:
        return at_rows(self.cone, z.reshape(-1, z.shape[-1]), backend) is not None

    def pieces(self) -> tuple[Barrier, int]:
        cone: Any = self.cone
        piece, count = cone.pieces() if offers(cone, "pieces") else (cone, 1)
        return (self if piece is self.cone else Dual(piece)), count

    @cached_property
    def _image(self) -> Image | None:
        cone: Any = self.cone
        is_best = offers(cone, "dual_form") and not offers(cone, "dual_gradient")
        return Image(*cone.dual_form()) if is_best else None

    @cached_property
    def _gradient(self) -> Callable[[Array, Backend], Array | None]:
        cone: Any = self.cone
        piece, count = self.pieces()
        conjugate = ByPrecision(lambda backend: Conjugate(cone, backend))

        def gradient(s: Array, backend: Backend) -> Array | None:
            rows = s.reshape(-1, s.shape[-1] // count)
            if count > 1:
                found = at_rows(piece, rows, backend)
            elif self._image is not None:
                found = self._image.gradient(rows, backend)
            elif offers(cone, "dual_gradient"):
                found = at_rows(cone, rows, backend, cone.dual_gradient)
            else:
                found = each_row(conjugate(backend).gradient, rows)
            return None if found is None else found.reshape(s.shape)

        return gradient

"""The entropy cones of vectors."""

import attrs

from gradipm import Array, Backend, Entries
from gradipm_barriers._arrays import join, positive, total
from gradipm_barriers._validation import at_least


@attrs.frozen
class Entropy:
    """(t, u, x) with `t >= sum(x_i log(x_i / u))` and `u, x >= 0`.

    The barrier is `-log(t - sum(x_i log(x_i / u))) - log u - sum(log x_i)`.
    """

    length: int = attrs.field(validator=at_least(1))

    is_cone = True
    is_batched = True

    @property
    def parts(self) -> tuple[Entries, ...]:
        return Entries(), Entries(), Entries(self.length)

    @property
    def nu(self) -> int:
        return self.length + 2

    def interior_point(self, backend: Backend) -> Array:
        return backend.zeros(self.length + 2) + 1

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        t, u, x = s[..., :1], s[..., 1:2], s[..., 2:]
        if not positive(u, x):
            return None
        logs = backend.log(x / u)
        room = t - total(x * logs)
        if not positive(room):
            return None
        return join(-1 / room, -(total(x) / room + 1) / u, (logs + 1) / room - 1 / x)


@attrs.frozen
class RelativeEntropy:
    """(t, x, y) with `t >= sum(x_i log(x_i / y_i))` and `x, y >= 0`.

    The barrier is `-log(t - sum(x_i log(x_i / y_i))) - sum(log x_i) - sum(log y_i)`.
    """

    length: int = attrs.field(validator=at_least(1))

    is_cone = True
    is_batched = True

    @property
    def parts(self) -> tuple[Entries, ...]:
        return Entries(), Entries(self.length), Entries(self.length)

    @property
    def nu(self) -> int:
        return 2 * self.length + 1

    def interior_point(self, backend: Backend) -> Array:
        return backend.zeros(2 * self.length + 1) + 1

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        t, x, y = s[..., :1], s[..., 1 : self.length + 1], s[..., self.length + 1 :]
        if not positive(x, y):
            return None
        logs = backend.log(x / y)
        room = t - total(x * logs)
        if not positive(room):
            return None
        return join(-1 / room, (logs + 1) / room - 1 / x, -(x / room + 1) / y)

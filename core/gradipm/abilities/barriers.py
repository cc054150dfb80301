"""The optional abilities of a barrier."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Protocol, cast, runtime_checkable

from gradipm.abilities.detection import offers
from gradipm.layout import Part
from gradipm.protocols import Array, Backend, Barrier
from gradipm.sparse import Triplets


@runtime_checkable
class Cone(Protocol):
    """The set is a cone, and `gradient(t s) = gradient(s) / t`.

    The engine then scales the interior point to suit the data, and measures the gap exactly
    instead of bounding it.
    """

    @property
    def is_cone(self) -> bool: ...


@runtime_checkable
class ConvexFunction(Protocol):
    """The set is `t >= f(x)` for a smooth convex f, and the barrier is `-log(t - f(x))`.

    That need not be self-concordant: verdicts then rest on the tangent planes of f.
    """

    def graph(self, points: Array, backend: Backend, singly: bool, /) -> tuple[Array, Array, Array]:
        """For an x in each row: f, its gradient, and whether both are finite. If not, they are 0.

        `singly` forbids shortcuts that were only checked on a sample of the rows.
        """


@runtime_checkable
class CheapMembership(Protocol):
    """The barrier can tell what is inside for less than a gradient costs."""

    def has_gradient_at(self, s: Array, backend: Backend, /) -> bool:
        """Whether the gradient at s is not None."""


@runtime_checkable
class DualCone(Protocol):
    """The cone can test a dual vector, so the final check need not infer that it is feasible."""

    def dual_contains(self, z: Array, backend: Backend, /) -> bool:
        """Whether z is strictly inside the dual cone."""


@runtime_checkable
class KnownDual(Protocol):
    """The dual cone is a linear image of a cone with a barrier, so the dual can be solved."""

    def dual_form(self) -> tuple[Barrier, Triplets]:
        """That barrier, and the exact invertible M for which the dual cone holds the `M u`."""


@runtime_checkable
class DualGradient(Protocol):
    """The cone knows the gradient of its conjugate barrier, which is one for the dual cone."""

    def dual_gradient(self, z: Array, backend: Backend, /) -> Array | None:
        """Minus the s whose gradient is -z, or None unless z is strictly inside the dual cone."""


@runtime_checkable
class DualOf(Protocol):
    """The set is the dual of a cone with a barrier, which a proof then uses in place of its own."""

    @property
    def dual_of(self) -> Barrier: ...


@runtime_checkable
class Batched(Protocol):
    """The barrier's methods also take a matrix with one point in each row.

    `gradient` returns None if any row is outside. Barriers that compare equal share one call.
    """

    @property
    def is_batched(self) -> bool: ...


@runtime_checkable
class Joinable(Protocol):
    """Barriers that differ only in parameters, such as exponents, can share one call too."""

    @property
    def join_key(self) -> Hashable:
        """Equal for the barriers of this class that can be joined, or None to stay apart."""

    def joined(self, members: Sequence[Barrier], /) -> Barrier:
        """A `Batched` barrier that is `members[k]` in row k, and is always given all the rows.

        Its `nu`, `is_cone` and `parts` are those of each member, and its `interior_point` is one
        vector that is inside all of them.
        """


@runtime_checkable
class Portable(Protocol):
    """The barrier bears calls with two backends in one solve, so early steps can be in float64."""

    @property
    def is_portable(self) -> bool: ...


@runtime_checkable
class Congruent(Protocol):
    """The cone's one part is a matrix S, and `D S D` only adds a constant to the barrier.

    D is any positive diagonal matrix. The engine then balances rows whose sizes are far apart.
    """

    @property
    def is_congruent(self) -> bool: ...


@runtime_checkable
class Semidefinite(Protocol):
    """The cone's one part is a matrix, which is inside exactly when it is positive definite.

    With `DualCone`, the engine can then split a sparse matrix into small ones.
    """

    def of_order(self, order: int, /) -> Barrier:
        """The same cone, with its matrix stored alike, of another order."""


@runtime_checkable
class Repeated(Protocol):
    """The set is a product of copies of a smaller one, each of which can have its own scale."""

    def pieces(self) -> tuple[Barrier, int]:
        """The barrier of one copy, and the number of copies."""


@runtime_checkable
class Structured(Protocol):
    """The set's vectors are made of numbers, vectors and matrices, which results then show."""

    @property
    def parts(self) -> tuple[Part, ...]: ...


@runtime_checkable
class ExactHessian(Protocol):
    """The barrier can multiply by its Hessian, which then replaces probes if all barriers can."""

    def hessian(self, s: Array, gradient: Array, backend: Backend, /) -> Callable[[Array], Array]:
        """The map from v to `H v`. The gradient at s is given, since it often holds the work."""


@runtime_checkable
class SparseHessian(ExactHessian, Protocol):
    """The barrier's products are cheaper when the variables move only a few coordinates."""

    def sparse_hessian(
        self, s: Array, gradient: Array, support: Array, backend: Backend, /
    ) -> Callable[[Array], Array]:
        """The map from `v[support]` to `(H v)[support]`, for v that are zero elsewhere."""


class Assembly(Protocol):
    """Forms `G' H G` for one G, at any point."""

    @property
    def operations(self) -> float:
        """About what `add_to` costs, in floating-point operations of a matrix product."""

    def add_to(self, hessian: Array, s: Array, gradient: Array, /) -> None:
        """Add it, at least on and below the diagonal. s and gradient have a row for each copy."""


@runtime_checkable
class AssembledHessian(ExactHessian, Protocol):
    """The barrier can form its Hessian in the variables faster than one product for each would."""

    def assembly(self, G: Triplets, backend: Backend, /) -> Assembly:
        """For a G in the backend's numbers, whose rows are one or more copies of the set."""


@runtime_checkable
class FactoredInverse(Protocol):
    """A large cone whose inverse Hessian is `L diag(signs) L'` for a sparse L.

    L may have a few full rows and columns, as a diagonal plus a few columns does. The `blocks`
    schedule then needs no probe for each coordinate.
    """

    def inverse_pattern(self) -> tuple[Array, Array, Array]:
        """The row and the column of each entry of L, and the sign of each column."""

    def inverse_factor(self, s: Array, gradient: Array, backend: Backend, /) -> Array:
        """The values of those entries at s."""


class NesterovTodd(Protocol):
    """The scaling W of a symmetric cone: the inverse Hessian at the point that makes `W z = s`.

    Every array has a first axis for the copy.
    """

    @property
    def root(self) -> Array:
        """A square F with `W = F F'`."""

    @property
    def products(self) -> Array:
        """The eigenvalues of the product of s and z. Where `z = -mu gradient`, all are mu."""

    def rates(self, ds: Array, dz: Array, /) -> Array:
        """The eigenvalues of ds relative to s, and of dz to z: a step a is inside if `a r > -1`."""

    def second_order(self, ds: Array, dz: Array, /) -> Array:
        """Mehrotra's term, as a dual vector. For an inequality it would be `ds dz / s`."""


@runtime_checkable
class ExactBlock(Protocol):
    """The cone knows its block of the KKT matrix, so the `blocks` schedule need not probe it."""

    def kkt_block(self, s: Array, z: Array, backend: Backend, /) -> Array | NesterovTodd | None:
        """For each row of s, which is inside: a square F for which `F F'` is the inverse Hessian.

        A symmetric cone gives its `NesterovTodd` scaling instead, or None unless each row of z is
        strictly inside the dual cone.
        """


@runtime_checkable
class Sampled(Protocol):
    """The gradient is a statistical estimate, so a solve can end `near_optimal` at best.

    The engine works with the barrier that `resampled` returns, and resamples that at every step.
    """

    def resampled(self, s: Array, backend: Backend, /) -> Barrier | None:
        """A new `Sampled` barrier whose gradient is smooth near s and None where it is unreliable.

        Its error in the local norm should be below 0.2. None if no such estimate can be had.
        """

    def gradient_error(self, s: Array, backend: Backend, /) -> Array | None:
        """The standard error of each entry of the gradient."""


class TiltedSample(Protocol):
    """What a sample of the density `exp(parameter . x)` on a set shows, in float64."""

    @property
    def mean(self) -> Array: ...

    @property
    def root(self) -> Array:
        """The lower Cholesky factor of the covariance."""

    @property
    def queries(self) -> int:
        """The work that it has taken so far, for the progress table."""

    def tilted(self, parameter: Array, /) -> TiltedSample | None:
        """The sample for a parameter up to about three times this one's. None if there is none."""


@runtime_checkable
class Tiltable(Sampled, Protocol):
    """The barrier is the entropic one, so a solve can take long steps in its parameter.

    Its gradient at a sample's mean is that sample's parameter, and its Hessian there is the inverse
    of the covariance.
    """

    def uniform_sample(self) -> TiltedSample:
        """For the parameter zero. Its mean is the barrier's `interior_point`."""


def is_cone(barrier: object) -> bool:
    return offers(barrier, "is_cone")


def is_batched(barrier: object) -> bool:
    return offers(barrier, "is_batched")


def is_congruent(barrier: object) -> bool:
    return offers(barrier, "is_congruent")


def is_portable(barrier: object) -> bool:
    return offers(barrier, "is_portable")


def parts_of(barrier: object) -> tuple[Part, ...]:
    """None at all, unless it is `Structured`."""
    return cast(Structured, barrier).parts if offers(barrier, "parts") else ()

"""What the method asks of a batch. `cones.py`, `exact.py` and `epigraphs.py` answer.

Vectors are in the batch's shape, and numbers such as nu have an entry for each cone.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import attrs

from gradipm.engine.blocks.sets.batches import ConeBatch
from gradipm.protocols import Array, Scalar


@attrs.frozen(eq=False)
class BlockPattern:
    """The places of a batch's block in the KKT matrix's upper triangle."""

    rows: Array
    columns: Array
    """Those beyond the batch's own coordinates belong to auxiliary unknowns."""
    signs: Array
    """The diagonal entry of each auxiliary unknown."""


@attrs.frozen(eq=False)
class RegularisedBlock:
    """What stands for a batch's W in the KKT matrix: `(W^-1 + shift I)^-1`."""

    entries: Array
    """Of minus that, at the places of the `BlockPattern`."""
    times: Callable[[Array], Array]
    shift: Array | None = None
    """For each cone, if any has one."""

    def unshifted(self, v: Array) -> tuple[Array, Array]:
        """The vector that W maps to the same image as this block does v, and that image."""
        image = self.times(v)
        return (v if self.shift is None else v - image * self.shift), image


@attrs.frozen(eq=False)
class Trial:
    """A batch's part of a trial point."""

    s: Array
    z: Array
    length: Scalar
    """Of the step that leads there."""
    least_product: Scalar
    """The neighbourhood's lower limit on each `s.z / nu`."""


class BatchLine(Protocol):
    """A model of the batch along a search direction, which needs no further gradients."""

    @property
    def second_order(self) -> Array:
        """The term of the complementarity condition that Newton's method leaves out."""

    @property
    def rates(self) -> Array:
        """For the ratio test: the relative change of each number that must stay positive."""

    def shortened(self, length: Scalar, *, stays_central: bool) -> Scalar:
        """So that the step stays inside the cones, or else within the path's neighbourhood."""

    def correction(self, length: Scalar, mu: Scalar) -> Array:
        """What to add to the target, for the point at this length to be nearer the path."""


class Scaling(Protocol):
    """A batch at one iterate, with its block of W."""

    @property
    def s(self) -> Array: ...
    @property
    def z(self) -> Array: ...
    @property
    def g(self) -> Array: ...
    @property
    def nu(self) -> Array: ...

    @property
    def is_linearised(self) -> bool:
        """Whether s and z are those of a linear model, from which the iterate's own may differ."""

    @property
    def is_narrow(self) -> bool:
        """Whether z must stay within a local distance of 1 from the path, to be known feasible."""

    @property
    def probe_directions(self) -> Array | None:
        """What `BatchModel.resume` needs."""

    def times(self, v: Array) -> Array:
        """`W v`."""

    def regularised(self, regularisation: Scalar) -> RegularisedBlock:
        """For a KKT matrix with this dual regularisation."""

    def line(self, ds: Array, dz: Array, right_side: Array) -> BatchLine:
        """Along a direction with `dz + W^-1 ds = right_side`."""

    def moved(self, trial: Trial) -> Scaling | None:
        """None if the trial point is outside the neighbourhood."""

    def evaluated(self, slack: Array) -> Array:
        """The iterate's slack, scaled to the model's, as the point at which g was found."""


class BatchModel(Protocol):
    """How a batch enters the method."""

    @property
    def batch(self) -> ConeBatch: ...

    def pattern(self) -> BlockPattern: ...

    def start(self, sizes: Array) -> Scaling | None:
        """Central for mu = 1, with slacks of these sizes. None if no curvature can be measured."""

    def resume(self, s: Array, z: Array, probe_directions: Array | None) -> Scaling | None:
        """At an iterate of an earlier run, if that is still in the neighbourhood."""

"""The entropic barrier as its users see it."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property

import attrs
import numpy as np

from gradipm import Array, Backend, InputError, PluginError
from gradipm.exact import exact_vector
from gradipm_barriers._shared.polytope import polytope
from gradipm_barriers.entropic.reweighting import Reweighted
from gradipm_barriers.entropic.sampler import GROUPS, Sample, Sampler
from gradipm_barriers.entropic.walks import Halfspaces, Membership

# For each dimension: by default, and at least. Fewer could not tell the covariance.
_CHAINS, _FEWEST_CHAINS = 8, 4
# A gradient needs more, for an error of 0.2 in the local norm: for each dimension, and at least.
_GRADIENT_CHAINS, _LEAST_GRADIENT_CHAINS = 80, 512


@attrs.frozen(eq=False, init=False, slots=False)
class Entropic:
    """A bounded convex set, known by a membership test.

    `contains(x)` says whether one point is in the set; with `batched`, it takes a matrix with a
    point in each row and returns a bool for each. The same `seed` gives the same result, with or
    without an `executor`, which then runs the groups of chains. `chains` is their total number.
    `verbose` prints each sweep of the chains to stderr.

    The gap of a solve is a statistical estimate, so its best status is `near_optimal`.
    """

    _sampler: Sampler
    _point: Array

    def __init__(
        self,
        contains: Callable[[Array], object] | Halfspaces,
        interior_point: object,
        *,
        seed: int = 0,
        batched: bool = False,
        chains: int | None = None,
        executor: Executor | None = None,
        verbose: bool = False,
    ) -> None:
        point = exact_vector(interior_point, "Entropic: interior_point").astype(np.float64)
        if not len(point):
            raise InputError("Entropic: interior_point is empty")
        if not (callable(contains) or isinstance(contains, Halfspaces)):
            raise InputError(f"Entropic: contains must be a function, not {contains!r}")
        fewest = max(_FEWEST_CHAINS * len(point), _FEWEST_CHAINS * GROUPS)
        chains = _CHAINS * max(len(point), 2 * GROUPS) if chains is None else chains
        for name, value, least in (("seed", seed, 0), ("chains", chains, fewest)):
            if not isinstance(value, numbers.Integral) or value < least:
                raise InputError(f"Entropic: {name} must be a whole number of at least {least}")
        body = contains if isinstance(contains, Halfspaces) else Membership(contains, batched)
        self.__attrs_init__(Sampler(body, seed, -(-chains // GROUPS), executor, verbose), point)

    @classmethod
    def polytope(
        cls,
        A: object,
        b: object,
        interior_point: object = None,
        *,
        seed: int = 0,
        chains: int | None = None,
        executor: Executor | None = None,
        verbose: bool = False,
    ) -> Entropic:
        """The bounded polytope `A x <= b`. It finds an interior point, if none is given."""
        body = polytope("Entropic", A, b, interior_point)
        sides = Halfspaces(body.A.astype(np.float64), body.b.astype(np.float64))
        return cls(sides, body.point, seed=seed, chains=chains, executor=executor, verbose=verbose)

    @property
    def nu(self) -> int:
        return len(self._point)

    def interior_point(self, backend: Backend) -> Array:
        """The centroid, as sampled."""
        return backend.array(self._first.mean)

    def uniform_sample(self) -> Chains:
        return Chains(self._sampler, self._first)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        """An estimate from a sample drawn for this point alone."""
        near = self._near(s, backend)
        return None if near is None else near.gradient(s, backend)

    def has_gradient_at(self, s: Array, backend: Backend) -> bool:
        return self._contains(s)

    def gradient_error(self, s: Array, backend: Backend) -> Array | None:
        """The standard error of each entry of `gradient(s)`."""
        near = self._near(s, backend)
        return None if near is None else near.gradient_error(s, backend)

    def resampled(self, s: Array, backend: Backend) -> Reweighted | None:
        if not self._contains(s) or self._large is None:
            return None
        return Reweighted(self._sampler, self._large).resampled(s, backend)

    def _near(self, s: Array, backend: Backend) -> Reweighted | None:
        near = self.resampled(s, backend)
        if near is None and self._contains(s):
            raise PluginError("Entropic: the chains did not mix near this point; try more chains")
        return near

    def _contains(self, s: Array) -> bool:
        return bool(self._sampler.body.contains(np.array(s, dtype=np.float64)[None])[0])

    @cached_property
    def _first(self) -> Sample:
        return self._sampler.uniform(self._point)

    @cached_property
    def _large(self) -> Sample | None:
        chains = max(_GRADIENT_CHAINS * self.nu, _LEAST_GRADIENT_CHAINS) // GROUPS
        return self._sampler.tilted(self._first.with_chains(chains), self._first.parameter)


@attrs.frozen(eq=False)
class Chains:
    """A sample as a solve sees it: a `gradipm.abilities.TiltedSample`."""

    sampler: Sampler
    sample: Sample

    @property
    def mean(self) -> Array:
        return self.sample.mean

    @property
    def root(self) -> Array:
        return self.sample.shape

    @property
    def queries(self) -> int:
        return self.sample.queries

    def tilted(self, parameter: Array) -> Chains | None:
        sample = self.sampler.tilted(self.sample, parameter)
        return None if sample is None else Chains(self.sampler, sample)

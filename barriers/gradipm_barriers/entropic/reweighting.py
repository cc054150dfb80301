"""One frozen sample, reweighted, is a smooth and cheap barrier near its mean.

Fresh samples at every call would drown the engine's probes in noise.
"""

from __future__ import annotations

from functools import cached_property

import attrs
import numpy as np

from gradipm import Array, Backend
from gradipm_barriers.entropic.sampler import GROUPS, Sample, Sampler

# With a smaller share of effective points, the weights rest on too few to be trusted.
_EFFECTIVE_SHARE = 0.3
_ANNEALING_STEP = 0.6
_ANNEALING_STEPS = 500


@attrs.frozen(eq=False, slots=False)
class Reweighted:
    sampler: Sampler
    sample: Sample

    name = "Entropic"

    @property
    def nu(self) -> int:
        return len(self.sample.mean)

    def interior_point(self, backend: Backend) -> Array:
        return backend.array(self.sample.mean)

    def gradient(self, s: Array, backend: Backend) -> Array | None:
        """None where this sample says too little, which includes all outside the set."""
        tilt = self._tilt(s)
        return None if tilt is None else backend.array(self._parameter(tilt))

    def gradient_error(self, s: Array, backend: Backend) -> Array | None:
        tilt = self._tilt(s)
        if tilt is None:
            return None
        weights = self._weights(tilt)
        spread = self._white - weights @ self._white
        weighted = spread * weights[:, None]
        inverse = np.linalg.inv(spread.T @ weighted)
        unwhiten = np.linalg.inv(self.sample.shape.T)
        # How each group's points pull the parameter; the pulls are independent and sum to zero.
        pulls = unwhiten @ inverse @ weighted.reshape(GROUPS, -1, self.nu).sum(axis=1).T
        between_groups = (pulls**2).sum(axis=1) * GROUPS / (GROUPS - 1)
        # A few groups can agree by chance, so claim no more than one point from each chain gives.
        effective = GROUPS * self.sample.chains / (weights @ weights * len(weights))
        by_chains = np.diag(unwhiten @ inverse @ unwhiten.T) / effective
        return backend.array(np.sqrt(np.maximum(between_groups, by_chains)))

    def resampled(self, s: Array, backend: Backend) -> Reweighted | None:
        """Anneal towards s, one trustworthy reweighting at a time."""
        current, target = self, np.asarray(s, dtype=np.float64)
        for _ in range(_ANNEALING_STEPS):
            tilt = current._tilt(target)
            has_arrived = tilt is not None
            if tilt is None:
                way = current.sample.whiten(target)
                tilt = way * (_ANNEALING_STEP / np.linalg.norm(way))
            sample = self.sampler.tilted(current.sample, current._parameter(tilt))
            if sample is None:
                return None
            current = Reweighted(self.sampler, sample)
            if has_arrived and current._tilt(target) is not None:
                return current
        return None

    @cached_property
    def _white(self) -> Array:
        return self.sample.whiten(self.sample.points).reshape(-1, self.nu)

    def _parameter(self, tilt: Array) -> Array:
        parameter: Array = self.sample.parameter + np.linalg.solve(self.sample.shape.T, tilt)
        return parameter

    def _weights(self, tilt: Array) -> Array:
        logs = self._white @ tilt
        weights: Array = np.exp(logs - logs.max())
        weights /= weights.sum()
        return weights

    def _tilt(self, s: Array) -> Array | None:
        """The change of parameter, whitened, that moves the mean to s, by Newton's method."""
        target = self.sample.whiten(np.asarray(s, dtype=np.float64))
        if not np.linalg.norm(target) < 2:
            return None
        tilt = np.zeros(self.nu)
        for _ in range(30):
            weights = self._weights(tilt)
            share = 1 / (weights @ weights * len(weights))
            if share < _EFFECTIVE_SHARE / 10:
                break
            mean = weights @ self._white
            covariance = (self._white.T * weights) @ self._white - np.outer(mean, mean)
            step = np.linalg.solve(covariance, target - mean)
            length = np.sqrt(max(step @ (target - mean), 0))
            tilt = tilt + step / max(1, 2 * length)
            if length < 1e-7:
                return tilt if share >= _EFFECTIVE_SHARE else None
        return None

"""Signs that chains have not mixed. A sample that has not gives a confident wrong answer."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm import Array

# A statistic counts once it is so many standard errors from its value at equilibrium.
_SIGNIFICANT = 3
# The variance of `parameter . x` is at most the dimension. Its root may seem this much larger.
_SPREAD = 1.15
# Between two samples of one density, a variance differs by up to this factor and these many noises.
_SWELLING, _SWELLING_NOISES = 1.2, 7
# Chance alone correlates two samples by about this many noises, in the direction where it is most.
_CHANCE_MEMORY = 2**0.5


@attrs.frozen
class Mixing:
    """Measured in coordinates in which the final sample has unit covariance."""

    memory: float
    """The correlation of chains with their starts, in the direction where it is largest."""
    drift: float
    """How far the mean moved. Chains that lag behind the density all do so together."""
    descent: float
    """The part of that along the parameter, which decides the gap, in standard errors."""
    spread: float
    """That of `parameter . x`, over the root of the dimension."""
    swelling: float
    """The largest factor by which a variance changed. A collapsed sample swells."""
    disagreement: float
    """The standard error of the mean, from the spread between independent groups."""
    noise: float
    """The length that chance alone gives the mean of the chains."""

    @classmethod
    def of(cls, before: Array, after: Array, sample: Array, parameter: Array) -> Mixing:
        """From whitened arrays, the first three indexed by group, point and coordinate."""
        dimension, length = before.shape[-1], np.linalg.norm(parameter)
        first, last = (chains.reshape(-1, dimension) for chains in (before, after))
        drift = last.mean(axis=0) - first.mean(axis=0)
        first, last = first - first.mean(axis=0), last - last.mean(axis=0)
        shared = first.T @ last / len(first)
        variances = np.linalg.eigvalsh(first.T @ first / len(first))
        means = sample.mean(axis=1)
        return cls(
            memory=float(np.linalg.eigvalsh(shared + shared.T)[-1] / 2),
            drift=float(np.linalg.norm(drift)),
            descent=float(abs(drift @ parameter) / (length or 1) * np.sqrt(len(first) / 2)),
            spread=float(length / np.sqrt(dimension)),
            swelling=float(max(variances[-1], 1 / max(variances[0], np.finfo(float).tiny))),
            disagreement=float(np.sqrt(means.var(axis=0, ddof=1).sum() / len(means))),
            noise=float(np.sqrt((dimension + 2) / len(first))),
        )

    @property
    def groups_agree(self) -> bool:
        """As well as one point from each chain would."""
        return self.disagreement <= self.noise * _SPREAD

    @property
    def is_steady(self) -> bool:
        return (
            self.drift <= _SIGNIFICANT * self.noise
            and self.descent <= _SIGNIFICANT
            and self.spread <= _SPREAD
            and self.swelling <= _SWELLING + _SWELLING_NOISES * self.noise
        )

    def has_forgotten(self, allowed_memory: float) -> bool:
        return self.memory <= allowed_memory + _CHANCE_MEMORY * self.noise

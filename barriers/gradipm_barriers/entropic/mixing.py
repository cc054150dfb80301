"""Signs that chains have not mixed. A sample that has not gives a confident wrong answer."""

from __future__ import annotations

import attrs
import numpy as np

from gradipm import Array

# The engine's bound on the gap leaves room for an error of about this local length.
_LARGEST_ERROR = 0.2


@attrs.frozen
class Mixing:
    """Measured in coordinates in which the final sample has unit covariance."""

    memory: float
    """The correlation of chains with their starts, in the direction where it is largest."""
    drift: float
    """How far the mean moved. Chains that lag behind the density all do so together."""
    swelling: float
    """The largest factor by which a variance changed. A collapsed sample swells."""
    disagreement: float
    """The standard error of the mean, from the spread between independent groups."""
    noise: float
    """The size of the first three, less 1 for swelling, that chance alone would give."""

    @classmethod
    def of(cls, before: Array, after: Array, sample: Array) -> Mixing:
        """From whitened arrays, each indexed by group, then point, then coordinate."""
        dimension = before.shape[-1]
        first, last = (chains.reshape(-1, dimension) for chains in (before, after))
        drift = np.linalg.norm(last.mean(axis=0) - first.mean(axis=0))
        first, last = first - first.mean(axis=0), last - last.mean(axis=0)
        shared = first.T @ last / len(first)
        variances = np.linalg.eigvalsh(first.T @ first / len(first))
        means = sample.mean(axis=1)
        return cls(
            float(np.linalg.eigvalsh(shared + shared.T)[-1] / 2),
            float(drift),
            float(max(variances[-1], 1 / max(variances[0], 1e-300))),
            float(np.sqrt(means.var(axis=0, ddof=1).sum() / len(means))),
            float(np.sqrt((dimension + 2) / len(first))),
        )

    @property
    def groups_agree(self) -> bool:
        return self.disagreement <= _LARGEST_ERROR

    @property
    def is_steady(self) -> bool:
        return self.drift <= 3 * self.noise and self.swelling <= 1.2 + 7 * self.noise

    def has_forgotten(self, allowed_memory: float) -> bool:
        return self.memory <= allowed_memory + self.noise

"""The entropic barrier of a bounded convex set, by sampling.

Its gradient at y is the parameter under which the density `exp(parameter . x)` on the set has mean
y. `walks` moves chains under such a density, `mixing` judges them, `sampler` runs them until they
pass. A solve needs only their mean and covariance; `reweighting` turns a larger sample into a
gradient, for whoever asks for one. Sampling is in float64 on every backend: its statistical error
is far larger than any rounding.
"""

from gradipm_barriers.entropic.barrier import Entropic

__all__ = ["Entropic"]

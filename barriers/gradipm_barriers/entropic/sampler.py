"""Runs groups of chains until they pass for a sample of the density, or gives up."""

from __future__ import annotations

import math
import sys
from concurrent.futures import Executor, wait

import attrs
import numpy as np

from gradipm import Array, GradipmError, InputError
from gradipm.errors import executor_failure
from gradipm.limits import check_time
from gradipm_barriers.entropic.mixing import Mixing
from gradipm_barriers.entropic.walks import SNAPSHOTS, Body, Walked, WalkTask, walk

GROUPS = 8
"""They never exchange points, so each is an independent witness of the whole run."""
# A random walk crosses a simplex in about the square of its dimension moves. A sweep has so many
# more, for the fewest dimensions.
_SPARE_MOVES = 16
# The table has so many steps for each dimension, which cover all directions about evenly.
_STEPS_PER_DIMENSION = 16
# The share of trial points that should be inside; beyond a half, the steps are too timid.
_ACCEPTANCE = 0.3
# A few standard deviations cross any convex set, so longer steps would only serve one that grows.
_LONGEST_WINDOW = 6
# Over the root of the dimension. Even a simplex takes such steps at equilibrium. If fewer of them
# stay inside, the chains are caught in a corner, and shorter steps would only keep them there.
_SHORTEST_WINDOW = 1
# The correlation with their starts that chains may keep, beyond chance.
_MEMORY = 0.2
# A new parameter takes a few sweeps. From one point, each spreads the chains at least twofold.
_SWEEPS, _FIRST_SWEEPS = 30, 150
# The first sample must pass so many times, by when a long axis that it has missed would have shown.
_FIRST_PASSES = 3
# A set that reaches so many times further than it first seemed to is taken to be unbounded.
_HUGE = 1e30
# While an executor works, the clock is read this often, in seconds.
_POLLING = 0.05


@attrs.frozen(eq=False)
class Sample:
    """Points from the density `exp(parameter . x)`, and how to go on from them."""

    points: Array
    """By group, point and coordinate. The snapshots of one chain are side by side."""
    parameter: Array
    mean: Array
    shape: Array
    """The lower Cholesky factor of the covariance."""
    chains: int
    """In each group."""
    window: float
    """The typical length of a step, in the norm of the covariance."""
    sweeps: int = 0
    queries: int = 0

    @property
    def ends(self) -> Array:
        """Where the chains are."""
        return self.points.reshape(GROUPS, self.chains, -1, len(self.mean))[:, :, -1]

    def whiten(self, points: Array) -> Array:
        white: Array = (points - self.mean) @ np.linalg.inv(self.shape).T
        return white

    def with_chains(self, chains: int) -> Sample:
        """With at least so many in each group. The copies have yet to part."""
        copies = math.ceil(chains / self.chains)
        return attrs.evolve(
            self, points=np.tile(self.points, (1, copies, 1)), chains=self.chains * copies
        )


@attrs.frozen(eq=False)
class Sampler:
    body: Body
    seed: int
    chains: int
    executor: Executor | None
    verbose: bool

    def uniform(self, point: Array) -> Sample:
        """Spread chains from one point, rounding the set as they go."""
        widths, chains = _widths(self.body, point), np.tile(point, (GROUPS, self.chains, 1))
        start = Sample(chains, 0 * point, point, np.diag(widths), self.chains, 1 / len(point))
        if (
            sample := self._settled(start, _FIRST_SWEEPS, _FIRST_PASSES, _HUGE * widths.max())
        ) is None:
            raise InputError(
                "Entropic: the chains did not settle. The set seems to be unbounded, or else it is "
                "not convex or too thin for float64"
            )
        return sample

    def tilted(self, old: Sample, parameter: Array) -> Sample | None:
        """A sample for a parameter up to a few times the old one. None if the chains do not mix."""
        return self._settled(attrs.evolve(old, parameter=parameter), _SWEEPS, 1, math.inf)

    def _settled(self, sample: Sample, sweeps: int, passes: int, largest: float) -> Sample | None:
        """Walk until the chains have forgotten where they were, and stayed steady meanwhile."""
        since, passed = sample.ends, 0
        for _ in range(sweeps):
            swept = self._sweep(sample)
            if swept is None or not np.abs(swept.shape).max() < largest:
                return None
            sample = swept
            before, after, whole = map(sample.whiten, (since, sample.ends, sample.points))
            mixing = Mixing.of(before, after, whole, sample.parameter @ sample.shape)
            if self.verbose:
                print(
                    f"      sweep {sample.sweeps}: {GROUPS * sample.chains} chains, "
                    f"{sample.queries:,} queries, memory {mixing.memory:.2f}, "
                    f"error {mixing.disagreement:.2f}",
                    file=sys.stderr,
                )
            if not mixing.is_steady:
                since, passed = sample.ends, 0
            elif mixing.has_forgotten(_MEMORY) and mixing.groups_agree:
                passed += 1
            if passed == passes:
                return sample
        return None

    def _sweep(self, old: Sample) -> Sample | None:
        """Walk all groups. None if their points have collapsed."""
        dimension, seeds = len(old.mean), [(self.seed, old.sweeps, k) for k in range(GROUPS + 1)]
        shape = _STEPS_PER_DIMENSION * dimension, dimension
        white = np.random.default_rng(seeds.pop()).standard_normal(shape) * (
            old.window / dimension**0.5
        )
        moves = (dimension**2 + _SPARE_MOVES) // SNAPSHOTS
        walked = self._run(
            WalkTask(self.body, old.ends, old.parameter, white @ old.shape.T, moves, seeds)
        )
        points, queries = (
            walked.snapshots.reshape(GROUPS, -1, dimension),
            GROUPS * old.chains * SNAPSHOTS * moves,
        )
        try:
            covariance = np.cov(old.whiten(points).reshape(-1, dimension).T)
            root = np.linalg.cholesky(np.atleast_2d(covariance))
        except np.linalg.LinAlgError:
            return None
        mean = points.mean(axis=(0, 1))
        if not self.body.contains(mean[None].copy())[0]:
            raise InputError("Entropic: the set is not convex: a mean of its points is outside")
        # The chance to stay inside falls about exponentially with the length of a step.
        rate = np.clip(walked.accepted / queries, _ACCEPTANCE**2, _ACCEPTANCE**0.5)
        window = min(old.window * math.log(_ACCEPTANCE) / math.log(rate), _LONGEST_WINDOW)
        window = max(window, _SHORTEST_WINDOW / dimension**0.5)
        counts = old.sweeps + 1, old.queries + queries + 1
        return Sample(points, old.parameter, mean, old.shape @ root, old.chains, window, *counts)

    def _run(self, task: WalkTask) -> Walked:
        if self.executor is None:
            return walk(task)
        futures = []
        try:
            for points, seed in zip(task.points, task.seeds, strict=True):
                futures.append(
                    self.executor.submit(
                        walk, attrs.evolve(task, points=points[None], seeds=[seed])
                    )
                )
            while wait(futures, _POLLING).not_done:
                check_time()
            walks = [future.result() for future in futures]
        except GradipmError:
            raise
        except Exception as error:
            raise executor_failure(error) from error
        finally:
            for future in futures:
                future.cancel()
        return Walked(
            np.concatenate([own.snapshots for own in walks]), sum(own.accepted for own in walks)
        )


def _widths(body: Body, point: Array) -> Array:
    """Roughly how far the set reaches along each axis."""
    if not body.contains(point[None].copy())[0]:
        raise InputError("Entropic: interior_point is not in the set")
    axes = np.vstack([np.eye(len(point)), -np.eye(len(point))])
    lengths = np.full(len(axes), 1e-3 * (np.abs(point).max() or 1))
    grows = body.contains(point + axes * lengths[:, None])
    while (moving := body.contains(point + axes * lengths[:, None]) == grows).any():
        lengths[moving] *= np.where(grows[moving], 4, 0.25)
        if lengths.max() > _HUGE * (1 + np.abs(point).max()):
            raise InputError("Entropic: the set is unbounded; intersect it with a ball or a box")
        if lengths.min() < 1e-15 * (np.abs(point).max() or 1e-85):
            raise InputError("Entropic: interior_point is on the boundary of the set, not inside")
    widths: Array = lengths.reshape(2, -1).mean(axis=0) / 2
    return widths

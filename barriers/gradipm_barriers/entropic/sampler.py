"""Runs groups of chains until they pass for a sample of the density, or gives up."""

from __future__ import annotations

import math
import sys
from concurrent.futures import Executor

import attrs
import numpy as np

from gradipm import Array, GradipmError, InputError
from gradipm.errors import executor_failure
from gradipm.limits import check_time
from gradipm_barriers.entropic.mixing import Mixing
from gradipm_barriers.entropic.walks import UNBOUNDED, Body, Walked, WalkTask, walk

GROUPS = 8
# Reweighting repeats some points. Chains must forget this much to spread those out again.
_MEMORY = 0.45
_FIRST_MEMORY = 0.15
_SWEEPS = 8
_FIRST_SWEEPS = 150
_HUGE = 1e30


@attrs.frozen(eq=False)
class Sample:
    """Points from the density `exp(parameter . x)`, and how to go on from them.

    The groups never exchange points, so each is an independent witness of the whole run.
    """

    points: Array
    """Indexed by group, point and coordinate."""
    parameter: Array
    mean: Array
    shape: Array
    """The lower Cholesky factor of the covariance."""
    chains: int
    """In each group."""
    window: float
    steps: int
    sweeps: int = 0
    queries: int = 0

    def whiten(self, points: Array) -> Array:
        white: Array = (points - self.mean) @ np.linalg.inv(self.shape).T
        return white


@attrs.frozen(eq=False)
class Sampler:
    body: Body
    seed: int
    chains: int
    executor: Executor | None
    verbose: bool

    def uniform(self, point: Array) -> Sample:
        """Spread chains from one point, rounding the set as they go."""
        dimension, widths = len(point), _widths(self.body, point)
        chains = np.tile(point, (GROUPS, self.chains, 1))
        steps = 8 + dimension**2 // 2
        sample = Sample(chains, 0 * point, point, np.diag(widths), self.chains, 4.0, steps)
        passes, since = 0, chains
        for _ in range(_FIRST_SWEEPS):
            swept = self._sweep(sample, chains, since)
            if swept is None or np.abs(swept[0].shape).max() > _HUGE * widths.max():
                break
            sample, chains, mixing = swept
            if not mixing.is_steady:
                passes, since = 0, chains
            elif mixing.has_forgotten(_FIRST_MEMORY) and mixing.groups_agree:
                passes, since = passes + 1, chains
            if passes == 2:
                return sample
        raise InputError(
            "Entropic: the chains did not settle. The set seems to be unbounded, or else it is "
            "not convex or too thin for float64"
        )

    def tilted(self, old: Sample, parameter: Array) -> Sample | None:
        """A sample for a parameter close to the old one. None if the chains do not mix."""
        sample = attrs.evolve(old, parameter=parameter)
        since = chains = self._draw_chains(old, parameter, old.chains)
        walked = 0
        for sweep in range(_SWEEPS):
            swept = self._sweep(sample, chains, since)
            if swept is None:
                break
            (sample, chains, mixing), walked = swept, walked + sample.steps
            if not mixing.has_forgotten(_MEMORY):
                sample = attrs.evolve(sample, steps=math.ceil(sample.steps * 1.3))
            elif not mixing.is_steady:
                since, walked = chains, 0
            elif mixing.groups_agree:
                # Next time, walk as long as would just have been enough.
                enough = walked * math.log(_MEMORY) / math.log(np.clip(mixing.memory, 0.2, 0.9))
                return attrs.evolve(sample, steps=max(8, math.ceil(enough)))
            elif sweep % 2 and sample.chains < 4 * self.chains:
                sample = attrs.evolve(sample, chains=2 * sample.chains)
                since = chains = self._draw_chains(sample, parameter, sample.chains)
                walked = 0
        return None

    def _draw_chains(self, sample: Sample, parameter: Array, count: int) -> Array:
        """Systematic resampling within each group, by the weights that lead to the parameter."""
        generator = np.random.default_rng((self.seed, sample.sweeps, GROUPS))
        chains = []
        for points in sample.points:
            logs = (points - sample.mean) @ (parameter - sample.parameter)
            totals = np.exp(logs - logs.max()).cumsum()
            marks = (np.arange(count) + generator.random()) / count * totals[-1]
            chains.append(points[np.searchsorted(totals, marks)])
        return np.array(chains)

    def _sweep(
        self, sample: Sample, chains: Array, since: Array
    ) -> tuple[Sample, Array, Mixing] | None:
        """Walk all groups: the new sample, where the chains are, and how they mixed `since`."""
        settings = sample.parameter, sample.shape, sample.window, sample.steps
        tasks = [
            WalkTask(self.body, points, *settings, (self.seed, sample.sweeps, group))
            for group, points in enumerate(chains)
        ]
        walks = self._run(tasks)
        # Each chain's snapshots stay side by side, so that resampling takes few from one chain.
        snapshots = np.array([result.snapshots for result in walks]).swapaxes(1, 2)
        points = snapshots.reshape(GROUPS, -1, len(sample.mean))
        white = sample.whiten(points).reshape(-1, len(sample.mean))
        try:
            shape = sample.shape @ np.linalg.cholesky(np.atleast_2d(np.cov(white.T)))
        except np.linalg.LinAlgError:
            return None
        sample = attrs.evolve(
            sample,
            points=points,
            mean=points.mean(axis=(0, 1)),
            shape=shape,
            window=float(np.clip(8 * np.mean([result.mean_jump for result in walks]), 0.5, 12)),
            sweeps=sample.sweeps + 1,
            queries=sample.queries + sum(result.queries for result in walks),
        )
        if not self.body.contains(sample.mean[None])[0]:
            raise InputError("Entropic: the set is not convex: a mean of its points is outside")
        chains = snapshots[:, :, -1]
        mixing = Mixing.of(*map(sample.whiten, (since, chains, points)))
        if self.verbose:
            print(
                f"      sweep {sample.sweeps}: {GROUPS * sample.chains} chains, "
                f"{sample.queries:,} queries, memory {mixing.memory:.2f}, "
                f"error {mixing.disagreement:.2f}",
                file=sys.stderr,
            )
        return sample, chains, mixing

    def _run(self, tasks: list[WalkTask]) -> list[Walked]:
        if self.executor is None:
            return list(map(walk, tasks))
        check_time()
        try:
            futures = [self.executor.submit(walk, task) for task in tasks]
            return [future.result() for future in futures]
        except GradipmError:
            raise
        except Exception as error:
            raise executor_failure(error) from error


def _widths(body: Body, point: Array) -> Array:
    """Roughly how far the set reaches along each axis."""
    if not body.contains(point[None])[0]:
        raise InputError("Entropic: interior_point is not in the set")
    axes = np.vstack([np.eye(len(point)), -np.eye(len(point))])
    lengths = np.full(len(axes), 1e-3 * (np.abs(point).max() or 1))
    grows = body.contains(point + axes * lengths[:, None])
    while (moving := body.contains(point + axes * lengths[:, None]) == grows).any():
        lengths[moving] *= np.where(grows[moving], 4, 0.25)
        if lengths.max() > _HUGE * (1 + np.abs(point).max()):
            raise InputError(UNBOUNDED)
        if lengths.min() < 1e-15 * (np.abs(point).max() or 1e-85):
            raise InputError("Entropic: interior_point is on the boundary of the set, not inside")
    widths: Array = lengths.reshape(2, -1).mean(axis=0) / 2
    return widths

"""Algorithm 5, short-step path following, as the schedule `paper`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import islice

import attrs

from gradipm.abilities import RankOne
from gradipm.engine.curvature.probes import Probed
from gradipm.engine.learned.adaptive import Adaptive
from gradipm.engine.learned.centre import Centre, NoiseModel
from gradipm.engine.learned.corrector import correct
from gradipm.engine.learned.path import Path, Point, ProximalTerm
from gradipm.engine.vectors import digits_of
from gradipm.errors import InputError
from gradipm.exact import finite_number
from gradipm.protocols import Array, Scalar
from gradipm.theory.exact import Outcome
from gradipm.theory.robust import (
    Estimators,
    LocalEstimators,
    LostInRounding,
    Probe,
    robust_step_or_update,
)

_CENTRING_STEPS = 30
# Beyond this, probes are too inaccurate for the lemmas on which the short steps rest.
_LARGEST_NOISE = 1e-4


@attrs.frozen(eq=False)
class Event:
    """An update of the preconditioner, or a step along the path, for an observer."""

    mu: Scalar
    """The one for which `slack` should be central."""
    slack: Array
    preconditioner: RankOne
    update: Outcome | None = None
    """If it is an update: `preconditioner` is the one before it."""


def printed_bound(variables: int, nu: float, condition: float, tol: float) -> int:
    """The paper's B, for a bound `condition` on the Hessians and their inverses along the path."""
    growth = math.sqrt(nu * variables) * math.log(variables * nu / tol)
    size = 10**9 * Fraction(condition) ** 2 * Fraction(variables * math.log(condition) + growth)
    return math.ceil(size) ** 10


def _number(value: object) -> Fraction:
    return finite_number(value, "an option of Paper")


def _optional_number(value: object) -> Fraction | None:
    return None if value is None else _number(value)


@attrs.frozen(eq=False, kw_only=True)
class Paper:
    """One Newton step, by step-or-update, for each tiny decrease of mu."""

    beta: Fraction = attrs.field(default=Fraction(1, 10), converter=_number)
    """The least gain of a step, below which it updates. The paper has 1/100, which is slower."""
    B: Fraction | None = attrs.field(default=None, converter=_optional_number)
    """With a bound such as `printed_bound`, the printed estimators, which need `42 log10(B)`
    digits. With None, probes of a length that suits the backend."""
    step: Fraction | None = attrs.field(default=None, converter=_optional_number)
    """Each step divides mu by `1 + step`. With None, the paper's `1 / (200 sqrt(n nu))`."""
    observer: Callable[[Event], object] | None = None

    def __attrs_post_init__(self) -> None:
        if not 0 < self.beta < 1:
            raise InputError(f"beta must lie between 0 and 1, not {float(self.beta)}")
        if self.B is not None and self.B < 1000:
            raise InputError("B must be at least 1000, as the paper's lemmas assume")
        if self.step is not None and self.step <= 0:
            raise InputError("step must be positive")

    def follow(
        self, path: Path, start: Centre, goal: Callable[[Point], Scalar]
    ) -> Iterator[Centre]:
        self._check_combination(path, start)
        backend = path.backend
        size = max(len(start.point.y), 1) * max(path.program.sets.nu, 1)
        step = (
            1 / (200 * backend.sqrt(backend.number(size)))
            if self.step is None
            else backend.number(self.step)
        )
        path, centre = _initial_centre(path, start)
        point, preconditioner = centre.point, centre.preconditioner
        assert isinstance(preconditioner, RankOne)
        noise = NoiseModel(backend.epsilon)
        while point.theta > backend.epsilon**2 and noise.noise < _LARGEST_NOISE:
            yield (centre := Centre(path, point, preconditioner))
            self._tell(Event(path.mu(point), point.slack, preconditioner))
            noise.refresh(centre)
            try:
                x, preconditioner = self._newton_step(path, point, preconditioner, noise.at(point))
            except LostInRounding:
                return
            moved = path.move(point, -x, point.theta / (1 + step))
            if moved is None:
                return
            point = moved

    def _newton_step(
        self, path: Path, point: Point, preconditioner: RankOne, noise: Scalar
    ) -> tuple[Array, RankOne]:
        """The inner loop. Once the residual is small, its remaining rounds would change nothing."""
        probe, x = self._probe(path, point, noise), point.y * 0
        beta = path.backend.number(self.beta)
        for _ in range(math.ceil(100 / self.beta * digits_of(probe.smallness, path.backend))):
            outcome = robust_step_or_update(probe, preconditioner, point.gradient, x, beta)
            if outcome.kind is not None:
                self._tell(Event(path.mu(point), point.slack, preconditioner, outcome))
            x, preconditioner = outcome.x, outcome.preconditioner
            if outcome.is_solved:
                return x, preconditioner
        raise LostInRounding

    def _probe(self, path: Path, point: Point, noise: Scalar) -> Probe:
        backend = path.backend
        if self.B is None:
            # A fiftieth of the centrality bound leaves room for a W that understates a residual.
            smallness = 1 / (1000 * backend.sqrt(backend.number(max(len(point.y), 1))))
            return LocalEstimators(Probed(path.local_function(point), noise), smallness)

        def gradient(step: Array) -> Array | None:
            moved = path.move(point, step)
            return None if moved is None else moved.gradient

        return Estimators(gradient, point.y * 0, backend.number(self.B), backend, point.gradient)

    def _tell(self, event: Event) -> None:
        if self.observer is not None:
            self.observer(event)

    def _check_combination(self, path: Path, start: Centre) -> None:
        if not isinstance(start.preconditioner, RankOne):
            raise InputError(
                "the paper schedule needs a preconditioner with the paper's rank-one updates, such "
                f"as excentricity; {type(start.preconditioner).__name__} has none"
            )
        if self.B is not None:
            # A difference over B^-21 must be right to B^-20, for a gradient of size B.
            needed = math.ceil(42 * math.log10(math.ceil(self.B))) + 10
            if (have := digits_of(path.backend.epsilon, path.backend)) < needed:
                raise InputError(
                    f"with this B the printed estimators need {needed} digits, but the backend has "
                    f"{have}; use the mpmath backend with digits={needed}, or leave B out"
                )


def _initial_centre(path: Path, start: Centre) -> tuple[Path, Centre]:
    """The paper's own path, without shifts, and a point well within its centrality bound.

    The paper leaves this to classical methods. Here long steps on the shifted path lead to a
    strictly feasible point, and damped Newton steps from there to the centre. A problem without
    strictly feasible points has no such path, so it keeps the shifted one.
    """
    zero = path.cost_shift * 0
    plain = Path(path.program, ProximalTerm(zero, zero), path.mu_0, zero, path.slack_shift * 0)
    long_steps = islice(Adaptive().follow(path, start, lambda point: 0), _CENTRING_STEPS)
    for centre in long_steps:
        theta, y = centre.point.theta, centre.point.y
        if theta**3 < path.backend.epsilon:
            break
        point = plain.evaluate(theta, y, path.program.G.times(y) + path.program.h)
        if point is not None and (found := _tightly_centred(centre.at(point, plain))):
            return plain, found
    return path, start


def _tightly_centred(guess: Centre) -> Centre | None:
    noise = NoiseModel(guess.path.backend.epsilon).at(guess.point)
    corrected = correct(guess, noise, decrement=1e-5 / max(len(guess.point.y), 1), accuracy=1e-8)
    return None if corrected is None else corrected.centre

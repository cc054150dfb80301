"""Damped Newton moves towards the centre for one theta."""

from gradipm.engine import newton
from gradipm.engine.curvature import Curvature
from gradipm.engine.path import Path, Point
from gradipm.engine.schedule import Centre
from gradipm.protocols import Scalar

CENTRED_DECREMENT = 0.2
_LONGEST_MOVE = 2
_MOVES = 40


def correct(
    path: Path,
    guess: Centre,
    noise: Scalar,
    decrement: float = CENTRED_DECREMENT,
    accuracy: float = 0.1,
) -> tuple[Centre, Scalar] | None:
    """The centre near the guess, and the local length of the first Newton step."""
    centre, miss = guess, None
    for _ in range(_MOVES):
        solution = newton_step(path, centre, noise, accuracy)
        point = damped_move(path, centre.point, solution) if solution.converged else None
        if point is None:
            break
        centre = Centre(point, solution.preconditioner)
        miss = path.backend.sqrt(solution.decrement) if miss is None else miss
        if solution.decrement < decrement:
            return centre, miss
    return None


def newton_step(path: Path, centre: Centre, noise: Scalar, accuracy: float) -> newton.Solution:
    """Solve until what seems to remain is the share `accuracy` of the squared step length."""

    def is_accurate(solution: newton.Solution) -> bool:
        wanted = accuracy * max(solution.decrement, CENTRED_DECREMENT / 2)
        return solution.rounds > 0 and bool(solution.remaining <= wanted)

    point = centre.point
    solution = newton.Solution(point.y * 0, -point.gradient, centre.preconditioner)
    return newton.solve(Curvature(path, point, noise), solution, is_accurate, 3 * len(point.y) + 30)


def damped_move(path: Path, point: Point, solution: newton.Solution) -> Point | None:
    """Move along the Newton step, stopping short of the boundary and of a steep rise."""
    step, decrement = solution.step, solution.decrement
    if not decrement > 1e-6:
        return point
    length = min(1, _LONGEST_MOVE / path.backend.sqrt(decrement))
    for _ in range(20):
        moved = path.move(point, step * length)
        if moved is not None and moved.gradient @ step <= max(decrement / 2, 1e-3):
            return moved
        length *= 0.6
    return None

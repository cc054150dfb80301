"""The live progress table."""

import math
from typing import TextIO

import attrs

from gradipm.protocols import Scalar
from gradipm.result import Progress

_HEADER = "{:>5} {:>16} {:>9} {:>9} {:>9} {:>9} {:>10} {:>8}"
_PHASES = {
    "path": "following the path to the optimum",
    "feasibility": "looking for a feasible point, or a proof that there is none",
    "ray": "looking for a ray along which the objective is unbounded",
}
# Short steps come by the thousand, so a row must show a change or the passing of time.
_MU_RATIO = 0.9
_SECONDS = 1
_SLOW_SECONDS = 1


def scientific(value: Scalar, decimals: int = 1) -> str:
    """Format any backend's number, even one outside the range of float64."""
    if not value or not abs(value) < math.inf or 1e-300 < abs(float(value)) < 1e300:
        return f"{float(value):.{decimals}e}"
    shift = 0
    while not 1e-300 < abs(value) < 1e300:
        step = 300 if abs(value) > 1 else -300
        value, shift = value / 10.0**step, shift + step
    mantissa, exponent = f"{float(value):.{decimals}e}".split("e")
    return f"{mantissa}e{int(exponent) + shift:+d}"


@attrs.define
class ProgressTable:
    stream: TextIO
    faster_way: str | None = None
    shown: Progress | None = None

    def __call__(self, now: Progress) -> None:
        before = self.shown
        if before is None:
            step, work = ("step", "gradients") if now.queries is None else ("stage", "queries")
            names = step, "objective", "gap", "primal", "dual", "mu", work, "seconds"
            print(_HEADER.format(*names), file=self.stream)
        if now.note:
            print(f"      {now.note}", file=self.stream)
            before = None
        if self.faster_way and now.seconds > _SLOW_SECONDS:
            print(f"      {self.faster_way}", file=self.stream)
            self.faster_way = None
        if now.phase != (before.phase if before else "path"):
            print(f"      {_PHASES[now.phase]}", file=self.stream)
        elif (
            before is not None
            and _MU_RATIO < now.mu / before.mu <= 1
            and now.seconds - before.seconds < _SECONDS
        ):
            return
        errors = (now.gap, now.primal_residual, now.dual_residual, now.mu)
        print(
            f"{now.step:>5} {scientific(now.objective, 8):>16}",
            *(f"{scientific(error):>9}" for error in errors),
            f"{now.queries or now.gradient_calls:>10} {now.seconds:>8.2f}",
            file=self.stream,
            flush=True,
        )
        self.shown = now

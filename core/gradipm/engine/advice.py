"""What to tell the user after a stall."""

import math

from gradipm.engine.schedule import WORTH_CLAIMING
from gradipm.engine.vectors import digits_of
from gradipm.protocols import Backend, Scalar
from gradipm.report.progress import scientific

# So that one more try is likely to be enough.
_SPARE_DIGITS = 10


def on_digits(
    backend: Backend, tol: Scalar, checked: Scalar, reached: Scalar, *, is_noisy: bool
) -> str:
    """`checked` is the least error that was measured, and `reached` the least that was forecast."""
    have = digits_of(backend.epsilon, backend)
    if reached < WORTH_CLAIMING:
        # The digits that a problem needs grow in proportion to those that are asked of it.
        won = digits_of(max(reached, tol), backend)
        needed = max(math.ceil(have * digits_of(tol, backend) / max(won, 1)), have) + _SPARE_DIGITS
        where = f"with errors of {scientific(checked)}" if checked < math.inf else "near an optimum"
    else:
        needed, where = 2 * have, "far from an optimum, and found no proof that there is none"
    remedy = f"about {needed} digits (--digits {needed}, or digits={needed} in Python)"
    if is_noisy and reached < WORTH_CLAIMING:
        return (
            f"the run stalled {where}, most likely from rounding: try {remedy}, or loosen tol. "
            "A wrong gradient can also cause this, and gradipm.testing.check_barrier finds that"
        )
    return (
        f"the run stalled {where}. If a barrier is your own, test it with "
        f"gradipm.testing.check_barrier. Otherwise the problem may be ill-posed: try {remedy}"
    )

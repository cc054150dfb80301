"""Registers the built-in barriers."""

from gradipm import BarrierPlugin, hookimpl
from gradipm_barriers import LogDet, Nonnegative, Nonpositive


@hookimpl
def gradipm_barriers() -> dict[str, BarrierPlugin]:
    return {
        "nonnegative": BarrierPlugin(Nonnegative, lambda: Nonnegative(4)),
        "nonpositive": BarrierPlugin(Nonpositive, lambda: Nonpositive(4)),
        "logdet": BarrierPlugin(LogDet, lambda: LogDet(3)),
    }

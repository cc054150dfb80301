"""The built-in barriers."""

from gradipm_barriers.logdet import LogDet
from gradipm_barriers.nonnegative import Nonnegative

__all__ = ["LogDet", "Nonnegative"]

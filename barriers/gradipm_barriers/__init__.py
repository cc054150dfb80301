"""The built-in barriers."""

from gradipm_barriers.logdet import LogDet
from gradipm_barriers.orthant import Nonnegative, Nonpositive

__all__ = ["LogDet", "Nonnegative", "Nonpositive"]

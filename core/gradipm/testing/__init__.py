"""The conformance kit: checks that a plugin keeps its protocol, for pytest or `gradipm check`."""

from gradipm.testing.backends import check_backend
from gradipm.testing.barriers import check_barrier
from gradipm.testing.preconditioners import check_preconditioner

__all__ = ["check_backend", "check_barrier", "check_preconditioner"]

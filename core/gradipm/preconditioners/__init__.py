"""The built-in preconditioners."""

from gradipm.preconditioners.excentricity import Excentricity

__all__ = ["Excentricity"]

"""The built-in preconditioners. Each class's `start` is what `preconditioner=` takes."""

from gradipm.preconditioners.bfgs import Bfgs
from gradipm.preconditioners.excentricity import Excentricity
from gradipm.preconditioners.newton import Newton

__all__ = ["Bfgs", "Excentricity", "Newton"]

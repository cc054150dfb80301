"""Numerical studies of the method. Each returns a `Study`, with a table, JSON and a plot."""

from gradipm.studies.excentricity import excentricity
from gradipm.studies.precision import precision
from gradipm.studies.scaling import scaling
from gradipm.studies.study import Study

__all__ = ["Study", "excentricity", "precision", "scaling"]

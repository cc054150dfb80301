"""Checks that a gradient is that of a self-concordant barrier with the declared parameter.

Passing is evidence from a sample of points, not a proof.
"""

from __future__ import annotations

import numbers
from collections.abc import Sequence

import numpy as np

from gradipm.abilities import offers
from gradipm.choices import as_backend
from gradipm.engine.data.foreign import foreign_cause
from gradipm.engine.data.group import barrier_name
from gradipm.engine.data.joining import join_key
from gradipm.protocols import Backend, Barrier, why_no_barrier
from gradipm.testing import abilities, boundary, epigraphs, joining, properties, sampled, walks
from gradipm.testing.findings import Findings, Violation, require
from gradipm.testing.sites import Axes
from gradipm.testing.survey import Survey


def check_barrier(
    barrier: Barrier,
    backend: Backend | str | None = None,
    *,
    seed: int = 0,
    relatives: Sequence[Barrier] = (),
) -> None:
    """Raise an AssertionError that names each property that the barrier lacks.

    A `Joinable` barrier is joined with its `relatives`, which should have other parameters.
    """
    examine(barrier, as_backend(backend), seed, relatives).assert_passed()


def examine(
    barrier: Barrier, backend: Backend, seed: int = 0, relatives: Sequence[Barrier] = ()
) -> Findings:
    findings = Findings(barrier_name(barrier))
    survey = Survey(barrier, backend, np.random.default_rng(seed))
    with backend.activate(0):
        if findings.run("protocol", _protocol, barrier) and findings.run("domain", _start, survey):
            if offers(barrier, "resampled"):
                sampled.examine(survey, findings)
            elif offers(barrier, "graph"):
                epigraphs.examine(survey, findings)
            else:
                _examine_exact(survey, findings)
                if not findings.failures and (relatives or join_key(barrier) is not None):
                    findings.run("joining", _joining, survey, relatives)
    return findings


def _examine_exact(survey: Survey, findings: Findings) -> None:
    axes = findings.attempt("domain", Axes.measure, survey, survey.interior)
    if axes is None or not (
        findings.run("domain", boundary.exists, survey, axes)
        and findings.run("purity", properties.purity, survey)
        and findings.run("precision", properties.not_float32, survey, axes)
        and findings.run("gradient field", properties.no_zero_entry, survey, axes)
        and findings.run("domain", _explore, survey, axes)
        and findings.run("precision", properties.precision, survey)
    ):
        return
    is_gradient = findings.run("gradient field", properties.gradient_field, survey)
    if not (findings.run("convexity", properties.convexity, survey) and is_gradient):
        return
    findings.run("blow-up at the boundary", boundary.blow_up, survey)
    findings.run("self-concordance", properties.self_concordance, survey)
    findings.run("nu", properties.parameter, survey)
    abilities.examine(survey, findings)


def _explore(survey: Survey, axes: Axes) -> None:
    axes = walks.centred(survey, axes)
    walks.wander(survey, axes)
    boundary.search(survey, axes)


def _joining(survey: Survey, relatives: Sequence[Barrier]) -> None:
    others = [Survey(relative, survey.backend, survey.generator) for relative in relatives]
    for other in others:
        _start(other)
        _explore(other, Axes.measure(other, other.interior))
    joining.check([survey, *others])


def _protocol(barrier: object) -> None:
    if reason := why_no_barrier(barrier):
        raise Violation(f"it is not a barrier: {reason}.")
    nu = getattr(barrier, "nu", None)
    require(
        isinstance(nu, numbers.Real) and float(nu) > 0, f"nu is {nu!r}", None, "a missing @property"
    )


def _start(survey: Survey) -> None:
    point = survey.interior
    require(
        point.ndim == 1 and len(point),
        "the interior point is no vector",
        None,
        "a matrix that needs packing",
    )
    if survey.gradient(point) is None:
        cause = foreign_cause(survey.barrier, point.copy(), survey.backend)
        mistake = cause or "the interior point is not strictly inside"
        require(False, "the gradient is None", point, mistake)

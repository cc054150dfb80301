"""Pictures, drawn by matplotlib if it is installed."""

from __future__ import annotations

import io
import math
from pathlib import Path
from typing import TYPE_CHECKING

from gradipm.errors import InputError, printable
from gradipm.protocols import Backend, Scalar
from gradipm.report.files import check_writable, write_atomically
from gradipm.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".svg", ".pdf")


def check_plottable(path: Path, problem: Path | None = None, output: Path | None = None) -> None:
    """Fail now, not after a long run. The other two files must survive."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_FORMATS)}")
    if output is not None and output.resolve() == path.resolve():
        raise InputError(f"{path}: the plot would overwrite the output")
    check_writable(path, keep=problem)
    new_figure(1)


def new_figure(panels: int) -> Figure:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError(
            'plots need matplotlib; in a clone of gradipm, run: pip install ".[plot]"'
        ) from None
    figure = Figure(figsize=(2 + 4.2 * panels, 4), dpi=100, layout="constrained")
    for axes in figure.subplots(1, panels, squeeze=False).flat:
        axes.grid(alpha=0.3)
    return figure


def save(figure: Figure, path: Path) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix[1:].lower())
    write_atomically(path, picture.getvalue())


def plain_text(text: str) -> str:
    """For a name from outside, in which matplotlib must see no formula and no stray byte."""
    return printable(text).replace("$", r"\$")


def log10(value: Scalar, backend: Backend) -> float:
    """Also of numbers that float64 cannot hold. NaN, which plots as a gap, for zero."""
    return float(backend.log(backend.number(value))) / math.log(10) if value else math.nan


def convergence(result: Result, title: str) -> Figure:
    """The gap and the residuals against gradient calls."""
    figure = new_figure(1)
    (axes,), backend = figure.axes, result.backend
    calls = [step.gradient_calls for step in result.history]
    for field in ("gap", "primal_residual", "dual_residual"):
        sizes = [
            log10(getattr(step, field), backend) if step.phase == "path" else math.nan
            for step in result.history
        ]
        (line,) = axes.plot(
            calls, sizes, marker="." if len(calls) < 200 else "", label=field.replace("_", " ")
        )
        if result.status in ("optimal", "near_optimal"):
            checked = log10(getattr(result, field), backend)
            axes.plot(result.gradient_calls, checked, "*", color=line.get_color(), markersize=10)
    if result.status in ("optimal", "near_optimal"):
        axes.plot([], [], "k*", markersize=10, label="final check")
    if searching := [step.gradient_calls for step in result.history if step.phase != "path"]:
        axes.axvspan(searching[0], searching[-1], color="0.9", label="seeking a certificate")
    axes.set(
        title=plain_text(f"{title}: {result.status}"),
        xlabel="gradient calls",
        ylabel="relative error",
    )
    axes.locator_params("y", integer=True)
    axes.yaxis.set_major_formatter(lambda exponent, _: f"$10^{{{exponent:g}}}$")
    axes.legend()
    return figure

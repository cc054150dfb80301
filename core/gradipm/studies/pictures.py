"""The plot of each study, from its rows and its summary."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

from gradipm.report.plotting import new_figure, plain_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows: TypeAlias = list[dict[str, Any]]


def _columns(rows: Rows, *names: str, **wanted: object) -> list[list[Any]]:
    chosen = [row for row in rows if all(row[key] == value for key, value in wanted.items())]
    return [[row[name] for row in chosen] for name in names]


def _precision(rows: Rows, summary: Rows) -> Figure:
    figure = new_figure(1)
    (axes,) = figure.axes
    for fit in summary:
        slope = fit["digits_per_digit"]
        # Older files name the backend only in their settings.
        wanted = {key: fit[key] for key in ("problem", "backend") if key in fit}
        label = ", ".join(wanted.values()) + ("" if slope is None else f": slope {slope:.2f}")
        axes.plot(*_columns(rows, "digits_reached", "digits", **wanted), "o-", label=label)
    axes.axline((0, 0), slope=1, color="0.6", linestyle=":", label="no digit lost")
    axes.set(
        title="Digits needed for a checked accuracy",
        xlabel="log10(1 / error) of the gap and residuals",
        ylabel="working digits",
    )
    axes.legend()
    return figure


def _scaling(rows: Rows, summary: Rows) -> Figure:
    families = list(dict.fromkeys(fit["problem"] for fit in summary))
    figure = new_figure(len(families))
    for fit in summary:
        axes, name = figure.axes[families.index(fit["problem"])], fit["preconditioner"]
        wanted = {"problem": fit["problem"], "preconditioner": name, "status": "optimal"}
        sizes, calls = _columns(rows, "variables", "gradient_calls", **wanted)
        label = name + ("" if fit["exponent"] is None else f": exponent {fit['exponent']:.2f}")
        axes.loglog(sizes, calls, "o-", label=label)
        axes.set(title=plain_text(fit["problem"]), xlabel="variables", ylabel="gradient calls")
        axes.legend()
    return figure


def _excentricity(rows: Rows, summary: Rows) -> Figure:
    figure = new_figure(3)
    run, updates, steps = figure.axes
    run.plot(*_columns(rows, "step", "potential"), linewidth=1)
    run.plot(*_columns(rows, "step", "potential", event="update"), ".", label="after an update")
    run.set(title="The potential along the run", xlabel="step", ylabel="log excentricity")
    by_size = sorted(rows, key=lambda row: row["size"])
    panels = (
        (updates, "update", by_size, "size", "sharpened"),
        (steps, "step", rows, "step", "corrected"),
    )
    for axes, event, ordered, across, better in panels:
        names = across, "change", "printed_bound", "corrected_bound"
        places, changes, printed, corrected = _columns(ordered, *names, event=event)
        axes.plot(places, changes, ".", markersize=4, label="measured")
        axes.plot(places, printed, label="printed bound")
        axes.plot(places, corrected, label=f"{better} bound")
        axes.set(title=f"Each {event}", ylabel="change of log excentricity")
    updates.set(xlabel="gamma of the certificate")
    steps.set(xlabel="step")
    for axes in figure.axes:
        axes.legend()
    return figure


PICTURES: dict[str, Callable[[Rows, Rows], Figure]] = {
    "precision": _precision,
    "scaling": _scaling,
    "excentricity": _excentricity,
}

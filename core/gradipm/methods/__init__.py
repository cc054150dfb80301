"""Registers the built-in preconditioners and schedules."""

from gradipm.engine.blocks.schedule import BlocksSchedule
from gradipm.engine.learned.adaptive import Adaptive
from gradipm.engine.learned.centre import Stepper
from gradipm.engine.schedule import Schedule
from gradipm.hooks import hookimpl
from gradipm.preconditioners import Bfgs, Excentricity, Newton
from gradipm.protocols import PreconditionerFactory
from gradipm.theory import Paper


@hookimpl
def gradipm_preconditioners() -> dict[str, PreconditionerFactory]:
    return {"excentricity": Excentricity.start, "bfgs": Bfgs.start, "newton": Newton.start}


@hookimpl
def gradipm_schedules() -> dict[str, Schedule | Stepper]:
    return {"adaptive": Adaptive(), "blocks": BlocksSchedule(), "paper": Paper()}

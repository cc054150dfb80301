"""Counts a solve's work, and ends it at a limit."""

import time

import attrs

from gradipm.result import StopReason


class Stopped(BaseException):
    """Unwinds a run from wherever it is. No Exception, so that no plugin takes it for a fault."""

    def __init__(self, reason: StopReason) -> None:
        super().__init__(reason)
        self.reason = reason


def reason_of(stop: Stopped | KeyboardInterrupt) -> StopReason:
    return stop.reason if isinstance(stop, Stopped) else StopReason.INTERRUPTED


@attrs.define
class Budget:
    time_limit: float | None = None
    call_limit: int | None = None
    gradient_calls: int = 0
    hessian_products: int = 0
    factorisations: int = 0
    started: float = attrs.field(factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def spend_gradient(self) -> None:
        if self.call_limit is not None and self.gradient_calls >= self.call_limit:
            raise Stopped(StopReason.CALL_LIMIT)
        self.check_time()
        self.gradient_calls += 1

    def spend_product(self) -> None:
        self.check_time()
        self.hessian_products += 1

    def spend_factorisation(self) -> None:
        self.check_time()
        self.factorisations += 1

    def check_time(self) -> None:
        if self.time_limit is not None and self.seconds >= self.time_limit:
            raise Stopped(StopReason.TIME_LIMIT)


@attrs.define(eq=False)
class CallCounter:
    """Counts calls on some of the sets. Sets work side by side, so the busiest ones count."""

    budget: Budget
    calls: int = attrs.Factory(lambda self: self.budget.gradient_calls, takes_self=True)

    def spend(self) -> None:
        self.calls += 1
        if self.calls > self.budget.gradient_calls:
            self.budget.spend_gradient()
        self.budget.check_time()

    def catch_up(self) -> None:
        self.calls = self.budget.gradient_calls

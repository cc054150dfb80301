"""A progress bar on stderr: redrawn in a terminal, a line for each tenth elsewhere."""

import sys

import attrs

_WIDTH = 30


@attrs.define
class ProgressBar:
    is_shown: bool
    _marks: int = -1

    def update(self, share: float, label: str) -> None:
        is_terminal = sys.stderr.isatty()
        marks = int(share * (100 if is_terminal else 10))
        if not self.is_shown or marks <= self._marks:
            return
        self._marks = marks
        line = f"[{'#' * int(share * _WIDTH):<{_WIDTH}}] {share:4.0%} {label:<32}"
        end = "\r" if is_terminal and share < 1 else "\n"
        print(line, end=end, file=sys.stderr, flush=True)

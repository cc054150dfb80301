"""The command's exit codes."""

SUCCESS = 0
FAILURE = 1
"""No verdict, or a check that failed."""
BAD_INPUT = 2
INTERRUPTED = 130

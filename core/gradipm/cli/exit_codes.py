"""The command's exit codes."""

SUCCESS = 0
NO_VERDICT = 1
BAD_INPUT = 2
INTERRUPTED = 130

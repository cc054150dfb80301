"""Where a path starts: cold, or from the checkpoints of an earlier run."""

"""The only source of a status: tests claims against the user's data. Start at `verifier.py`."""

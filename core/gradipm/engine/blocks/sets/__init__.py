"""The curved sets in batches, each with its block of W. Start at `scaling.py`."""

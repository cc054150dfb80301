"""Turns solves into the evidence of a proof. Nothing rests on it. Start at `prover.py`."""

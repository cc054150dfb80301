"""Runs on sets whose gradients are statistical estimates.

`long_steps.py` is for entropic barriers, and `short_steps.py` for any other that is `Sampled`.
Earlier samples are gone, so there is no warm start and no way back; and a certificate needs more
than statistics.
"""

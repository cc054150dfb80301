"""All that a proof rests on, besides Arb and the barriers. It imports no engine code.

Start at `check.py`. Linear algebra on the data is in exact rationals. Barriers run unchanged on the
balls of `ball.py`, through `backend.py`.
"""

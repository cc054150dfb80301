"""Reversible steps from the user's data to the model that a schedule solves. Start at `steps.py`.

A step may guess, since what comes back is verified on the user's data.
"""

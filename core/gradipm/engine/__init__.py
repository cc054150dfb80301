"""The engine: one path-following method for every barrier, preconditioner and backend.

`model` turns a problem into a backend's numbers and `reduction` removes its equalities. A
schedule such as `adaptive` follows the `path` of what remains, with the linear solves of `newton`
on the probes of `curvature`. `driver` runs the schedule until `dual` and `measure` earn a verdict.
"""

"""From a problem to a verdict, for every barrier, preconditioner and backend.

    data -> presolve -> schedule -> postsolve -> verify

`data` holds the user's problem in a backend's numbers. The `driver` runs a `schedule`, such as
`learned` or `blocks`, on what `presolve` makes of it. Only `verify` gives a status, and it sees
nothing but the user's data and the `claims` that come back.
"""

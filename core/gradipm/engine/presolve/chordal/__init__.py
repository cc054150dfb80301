"""Chordal decomposition: a large semidefinite matrix becomes small ones, on overlapping cliques.

A matrix's *pattern* is a graph on its rows. Filled in until it is chordal, the pattern has cliques
C that form a tree (`cliques.py`). Two theorems, each the other's dual, then apply (`split.py`):

- A matrix that is zero off the pattern is semidefinite exactly when it is a sum of semidefinite
  matrices on the cliques. Each entry that cliques share gets variables for their shares.
- A matrix that is free off the pattern can be made semidefinite exactly when each `S[C, C]` is
  (`completion.py`). The free entries, and the variables behind them, leave the problem.

On the way back, one of the slack and the dual is summed, and the other is completed.

References:
    Agler, Helton, McCullough and Rodman (1988); Grone, Johnson, Sa and Wolkowicz (1984).
    Vandenberghe and Andersen (2015), "Chordal graphs and semidefinite optimization".
"""

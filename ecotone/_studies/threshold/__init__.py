"""Where a state stops persisting, and where two outcomes are possible.

`question` says what is varied and how runs start, and `scan` walks the range. `equations` answers for the mean field
and the pair approximation. `lattice` does so by the `bisection` of `verdicts` on `runs`, each of an `extent`.
"""

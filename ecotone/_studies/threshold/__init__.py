"""Where a state stops persisting, and where two outcomes are possible.

`question` says what is varied and how runs start, and `scan` walks the range. `equations` answers for the mean field
and the pair approximation, by their `fates`. `lattice`, `fronts` and `invasion` do so by the `bisection` of `verdicts`
on `runs`, and its `refinement`. A run has an `extent`, or that of `founders`, and starts among settled `residents`.
"""

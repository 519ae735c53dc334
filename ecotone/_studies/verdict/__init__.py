"""Whether the mean field holds for a run.

`evidence` gathers what there is to go on, `outcomes` sorts the replicates by where they end, `series` looks for drift
and cycles, `gaps` bounds the gap to the mean field, `calls` weighs one outcome, and `judge` weighs them all.
"""

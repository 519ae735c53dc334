"""Whether the mean field holds for a run.

`evidence` gathers what there is to go on, `outcomes` sorts the replicates by where they end, `series` looks for drift
and cycles, and `judge` weighs it all.
"""

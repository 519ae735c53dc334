"""The equations of a cell model under time, drivers, events and ages.

`script` says what changes in a run. `history` takes any equations of cells through it, once for each history of noise
and fire. Those equations are `derived` as expressions, or are worked out in numbers on `sites`: for a network's
`patches`, and for `ages`. `prediction` chooses among them.
"""

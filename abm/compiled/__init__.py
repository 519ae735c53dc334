"""A cell model's rules as arrays, in the form that both of its engines read.

`channels` sorts the rules by the neighborhood that they are linear in, and bounds their rates over their `domains`.
`timed` and `parts` do so for rates that change with time or age. `stencils` packs the neighborhoods, `pairs` the rules
of two cells, and `program` has the stack machine that works out a rate by the `operations`.
"""

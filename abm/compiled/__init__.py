"""A cell model's rules as arrays, in the form that both of its engines read.

`channels` sorts the rules by the neighborhood that they are linear in, and bounds their rates. `stencils` packs the
neighborhoods, and `program` has the stack machine that works out a rate.
"""

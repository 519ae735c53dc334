"""The exact engine for cell models: continuous time, exact in distribution, by uniformization.

Every cell is offered events at one constant rate, no lower than that of its real events. An
attempt picks a cell, one of its neighbors and a height below that rate, and takes effect if the
height falls under a transition's rate.

- `channels` sorts the rules by the neighborhood that they are linear in, and bounds their rates.
- `table` turns the bounds into a lookup that settles most attempts without a branch.
- `program` works out a rate in full, for the attempts that the lookup leaves open.
- `sweep` makes the attempts, `clock` says when each happens, and `stepper` joins the two.
- `roster` makes them on the occupied cells alone, where those are few.
- `classes` is the third method, to which `stepper` turns while hardly any attempt takes effect.

Rules are data, so a new model compiles nothing.
"""

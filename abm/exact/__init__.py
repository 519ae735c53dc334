"""The exact engine for cell models: continuous time, exact in distribution, by uniformization.

Every cell is offered events at one constant rate, no lower than that of its real events. An
attempt picks a cell, one of its neighbors and a height below that rate, and takes effect if the
height falls under a transition's rate.

- `plan` has what all replicates share.
- `table` turns bounds on the rates into a lookup. `contexts` refines it for rates that read layers or count neighbors.
- `batch` draws attempts, each with one of the `moves`, and `clock` says when each happens.
- `lookup` settles most of them without a branch, `decision` the rest by the rates' program, and `tally` counts them.
- `sweep` does all that in turn. `bands` and `waiting` share it among threads, and `stepper` drives it.
- `epochs` bounds rates that change with time or age, `timeline` is their clock, and `tracking` narrows their lookup.
- `active` makes them on a list of the occupied cells alone, where those are few.
- `classes` is the third method, to which `stepper` turns while hardly any attempt takes effect.

Rules are data, so a new model compiles nothing.
"""

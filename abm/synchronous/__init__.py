"""The synchronous engine: in each step of `dt`, every cell at once takes each transition with the chance rate × dt.

Its error falls with `dt`. It counts every cell's neighbors in each step, at a cost that hardly grows with their
number, so it serves nonlinear rates over wide neighborhoods, and automata in discrete time.
"""

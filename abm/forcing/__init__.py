"""What changes with time and not with place.

`drivers` has the series and the noise that a user gives. `signals` has one replicate's history of them.
"""

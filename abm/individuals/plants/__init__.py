"""The individuals engine: plants one by one, with a seed bank and a moth, in steps of a year or a season."""

"""The counts engine: births, deaths, interactions and hops of individuals in cells."""

"""Scenarios, results and mean fields of the models of individuals."""

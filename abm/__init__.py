"""The stochastic, spatial half of Ecotone: rules, spaces and engines.

This package is internal and may change in any release. Programs import from `ecotone`.
"""

"""Measures of spatial pattern, as functions of arrays.

`tiling` says where cells lie and which touch. On it stand `patches` (sizes, spanning, edge length),
`correlation` (pair correlation, Moran's I) and `fronts`.
"""

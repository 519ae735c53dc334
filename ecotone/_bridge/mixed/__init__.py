"""The equations of a model of individuals when all are mixed over a landscape, whose ground may be uneven.

Every move ends on any cell alike, so what lands outside the habitat is lost. Mixing does not move the ground: each
stratum of the habitat has its own unknowns, which are its parts of the landscape's densities.
"""

"""The deterministic half of Ecotone: published equations, and tools that analyze any flow or map."""

from meanfield import closed_forms, refuge
from meanfield._attractors import Attractor, attractor
from meanfield._basins import basins
from meanfield._continuation import continuation
from meanfield._diagram import Bifurcation, Branch, CycleBranch, Diagram
from meanfield._equilibria import equilibria
from meanfield._fire import averaged, fire_effects
from meanfield._hybrid import Hybrid
from meanfield._impulses import Fire, Jumps
from meanfield._library import describe, model, models
from meanfield._lyapunov import lyapunov_exponents
from meanfield._pairs import invaded
from meanfield._regimes import RegimeMap, regimes
from meanfield._seeds import MAX_EXHAUSTIVE
from meanfield._sensitivity import elasticity, sensitivity
from meanfield._stability import Equilibrium, dispersion, jury, reproduction_number
from meanfield._systems import Flow, Map, System, ramp, ratio, sigmoid
from meanfield._trajectories import Trajectory, trajectory

__all__ = [
    "MAX_EXHAUSTIVE",
    "Attractor",
    "Bifurcation",
    "Branch",
    "CycleBranch",
    "Diagram",
    "Equilibrium",
    "Fire",
    "Flow",
    "Hybrid",
    "Jumps",
    "Map",
    "RegimeMap",
    "System",
    "Trajectory",
    "attractor",
    "averaged",
    "basins",
    "closed_forms",
    "continuation",
    "describe",
    "dispersion",
    "elasticity",
    "equilibria",
    "fire_effects",
    "invaded",
    "jury",
    "lyapunov_exponents",
    "model",
    "models",
    "ramp",
    "ratio",
    "refuge",
    "regimes",
    "reproduction_number",
    "sensitivity",
    "sigmoid",
    "trajectory",
]

"""The deterministic half of Ecotone: systems of equations and their analysis."""

from meanfield._systems import Flow
from meanfield._trajectories import Trajectory, trajectory

__all__ = ["Flow", "Trajectory", "trajectory"]

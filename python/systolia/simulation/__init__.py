"""Seeded recordings whose valve times are known."""

from systolia.simulation.assembly import Simulation, simulate

__all__ = ["Simulation", "simulate"]

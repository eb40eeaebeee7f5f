"""Synthetic lists with a known truth."""

from undercount.simulation.lists import Simulation, simulate

__all__ = ["Simulation", "simulate"]

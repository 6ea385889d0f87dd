"""Rounds, over any Flower grid: a deployment's or a simulation's."""

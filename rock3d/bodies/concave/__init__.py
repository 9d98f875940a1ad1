"""Concave bodies as unions of convex parts."""

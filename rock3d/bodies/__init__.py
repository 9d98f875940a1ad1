"""Solids, their convex hulls and their statics."""

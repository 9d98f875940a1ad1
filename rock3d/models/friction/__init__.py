"""Convex bodies that slide, jump and collide, by Moreau-Jean steps. Start at engine.py."""

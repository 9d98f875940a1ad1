"""The description of a simulation: checked, immutable and complete."""

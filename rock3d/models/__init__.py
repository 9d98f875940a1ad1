"""The mechanical models, one folder each, and the integrator that they share."""

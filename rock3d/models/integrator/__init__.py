"""The Taylor-series integrator. A model supplies the terms; here are steps and events."""

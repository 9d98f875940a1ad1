"""matplotlib figures of runs, studies, fits and the impact maps."""

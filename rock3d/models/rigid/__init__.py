"""One rigid block on rigid ground, which neither slips nor leaves it."""

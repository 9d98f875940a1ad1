"""Ground motion: reading records, and the form in which the kernels use it."""

"""All that we rely on beyond numba's public interface. test_numba_internals.py tests each part."""

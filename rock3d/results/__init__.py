"""What a simulation returns, and the files that it is kept in."""

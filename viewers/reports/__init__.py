"""The offline HTML pages of runs and studies."""

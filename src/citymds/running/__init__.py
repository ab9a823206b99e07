"""Budget, progress, interrupts, threads and clusters: written once, for all methods."""

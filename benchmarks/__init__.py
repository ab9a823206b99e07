"""Benchmarks. Each module is a command that writes one page of docs/benchmarks."""

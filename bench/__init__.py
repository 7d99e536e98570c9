"""Benchmarks. docs/performance.md gives their methods and the current figures."""

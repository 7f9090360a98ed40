"""Seeded studies and benchmarks. They use only the public API; run ``python -m experiments CONFIG``."""

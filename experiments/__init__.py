"""Seeded studies and benchmarks. They use only the public API; run one with ``python -m experiments CONFIG``."""

"""The figures that Basu et al. print, in the form of our own runs."""
from typing import NamedTuple


class Run(NamedTuple):
    ohr: float  # in percent
    size: float  # mean bytes; for LRU, the capacity
    outage: float = 0


REQUESTS = 504e6
SECONDS = 9 * 86400
STEP = 0.01
SIZE_STEP = 1e-9
GB = 1e9

# By target OHR: Che's timer in seconds, then fixed TTL, LRU, d-TTL and f-TTL as OHR and GB.
TABLE_II = {
    80: (2784, (83.29, 217.11), (84.65, 316.81), (78.72, 97.67), (78.55, 55.08)),
    70: (554, (75.81, 51.88), (78.37, 77.78), (69.21, 21.89), (69.14, 11.07)),
    60: (161, (68.23, 16.79), (71.64, 25.79), (59.36, 6.00), (59.36, 2.96)),
    50: (51, (60.23, 5.82), (64.18, 9.2), (49.46, 1.76), (49.47, 0.86)),
    40: (12, (50.28, 1.68), (54.29, 2.68), (39.56, 0.44), (39.66, 0.20)),
}

# Tables III to VI, by policy and the multiple of its step: OHR, GB and outage at 60%, then at 80%.
STEP_TABLES = {
    ("d-ttl", 10.0): ((59.35, 9.03, 0.01), (79.13, 150.56, 0.07)),
    ("d-ttl", 1.05): ((59.36, 5.98, 0.01), (78.73, 98.21, 0.11)),
    ("d-ttl", 1.0): ((59.36, 6.00, 0.01), (78.72, 97.67, 0.11)),
    ("d-ttl", 0.95): ((59.36, 6.02, 0.01), (78.71, 97.1, 0.11)),
    ("d-ttl", 0.1): ((59.17, 5.41, 0.05), (77.69, 75.27, 0.23)),
    ("f-ttl", 10.0): ((59.36, 5.46, 0.01), (78.65, 89.52, 0.12)),
    ("f-ttl", 1.05): ((59.36, 3.01, 0.01), (78.55, 55.65, 0.14)),
    ("f-ttl", 1.0): ((59.36, 2.96, 0.01), (78.55, 55.08, 0.14)),
    ("f-ttl", 0.95): ((59.36, 2.91, 0.01), (78.54, 54.27, 0.14)),
    ("f-ttl", 0.1): ((59.36, 1.88, 0.02), (78.47, 43.34, 0.17)),
}

POLICIES = {"che-ttl": "fixed TTL", "che-lru": "LRU", "d-ttl": "d-TTL", "f-ttl": "f-TTL"}
TARGETS = list(TABLE_II)
STEP_TARGETS = [60, 80]

Comparison = dict[tuple[str, int], Run]  # by policy and target
Steps = dict[tuple[str, float, int], Run]  # by policy, multiple of the step and target

COMPARISON: Comparison = {(policy, target): Run(ohr, size * GB) for target, row in TABLE_II.items()
                          for policy, (ohr, size) in zip(POLICIES, row[1:])}
STEPS: Steps = {(*case, target): Run(ohr, size * GB, outage) for case, row in STEP_TABLES.items()
                for target, (ohr, size, outage) in zip(STEP_TARGETS, row)}

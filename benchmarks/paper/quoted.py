"""Figures quoted from Liang et al., ISCA 2026 (arXiv:2606.11076). None was measured here.

The tables are the numbers behind the paper's plots, from ihc-fan-lab/coset-ensemble-decoder. Each is
keyed by distance, with a value for each of NOISE, on the toric code with K=24.
"""

NOISE = (0.0005, 0.00075, 0.001, 0.00125, 0.0015)
CLOCK_HZ, HELIOS_HZ, MICRO_BLOSSOM_HZ = 163e6, 75e6, 43e6
AREA = {"luts": 108_000, "flip_flops": 43_000, "block_rams": 252}  # Vivado, at d=15.
SPEED_UP = {
    "bank_hashing": 2.30,
    "id_mapping": 1.03,
    "compression": 1.18,
    "all three": 3.24,
}  # d=11, p=0.0015.

# The coset ensemble's logical error rate.
COSET = {
    3: (0.00021, 0.000475, 0.000942, 0.00144, 0.00235),
    5: (2e-05, 8e-05, 0.000182, 0.000365, 0.00063),
    7: (4e-06, 1.37e-05, 4.8e-05, 0.000114, 0.000214),
    9: (3.33e-07, 1.75e-06, 9e-06, 2.7e-05, 6.45e-05),
    11: (5e-08, 4e-07, 1.4e-06, 4.75e-06, 1.45e-05),
}
# Its standard error. No other table comes with one.
COSET_ERROR = {
    3: (2.29e-05, 3.45e-05, 4.85e-05, 5.99e-05, 7.66e-05),
    5: (3.65e-06, 7.3e-06, 1.1e-05, 1.56e-05, 2.05e-05),
    7: (8.94e-07, 1.65e-06, 3.1e-06, 4.77e-06, 6.54e-06),
    9: (1.49e-07, 3.42e-07, 7.75e-07, 1.34e-06, 2.07e-06),
    11: (3.54e-08, 1e-07, 1.87e-07, 3.45e-07, 6.02e-07),
}
# Matching on the unweighted lattice.
MWPM = {
    3: (0.000202, 0.00047, 0.00095, 0.00146, 0.00238),
    5: (1.4e-05, 7.9e-05, 0.000158, 0.000367, 0.00053),
    7: (4e-06, 1e-05, 2.9e-05, 7.6e-05, 0.000176),
    9: (2e-07, 8.75e-07, 3.2e-06, 1.57e-05, 3.8e-05),
    11: (2.5e-08, 2e-07, 6e-07, 3.25e-06, 6.67e-06),
}
# The authors' union-find.
UNION_FIND = {
    3: (0.00271, 0.00415, 0.00592, 0.00766, 0.0098),
    5: (0.000165, 0.000402, 0.00075, 0.00128, 0.00172),
    7: (1.1e-05, 3.63e-05, 8.8e-05, 0.000244, 0.000462),
    9: (8.67e-07, 4.13e-06, 1.36e-05, 4.37e-05, 0.000109),
    11: (7.5e-08, 4e-07, 2.9e-06, 8e-06, 2.52e-05),
}
# From a simulator that counts 0 for an empty shot.
MEAN_CYCLES = {
    3: (2.9, 4.2, 5.5, 6.9, 8.1),
    5: (11.7, 16.8, 21.5, 26.0, 30.2),
    7: (27.1, 37.5, 47.3, 57.0, 66.8),
    9: (48.5, 67.7, 87.0, 106.9, 127.3),
    11: (78.5, 112.6, 147.5, 183.5, 220.5),
}
# Likewise.
P99_CYCLES = {
    3: (32.0, 69.0, 69.0, 69.0, 69.0),
    5: (75.0, 85.0, 99.0, 121.0, 133.0),
    7: (106.0, 135.0, 158.0, 185.0, 211.0),
    9: (148.0, 189.0, 229.0, 273.0, 317.0),
    11: (199.0, 261.0, 325.0, 390.0, 458.0),
}
# From the paper's text, at p=0.0005.
P99_SECONDS = {
    "the paper's decoder": {7: 0.65e-6, 9: 0.90e-6},
    "Helios": {7: 0.82e-6, 9: 1.28e-6},
    "Micro Blossom": {7: 2.27e-6, 9: 3.57e-6},
}
# Mean cycles of Helios, on the rotated code.
HELIOS_CYCLES = {
    3: (11.2, 11.3, 11.3, 11.4, 11.5),
    5: (12.0, 12.4, 13.0, 13.6, 14.0),
    7: (14.4, 16.2, 17.7, 19.2, 20.8),
    9: (19.4, 23.2, 26.4, 30.3, 33.0),
    11: (27.1, 33.5, 39.8, 44.7, 48.9),
}
# Mean cycles of Micro Blossom, on the rotated code.
MICRO_BLOSSOM_CYCLES = {
    3: (5.6, 6.4, 7.4, 8.1, 9.1),
    5: (13.2, 17.7, 23.1, 27.4, 33.2),
    7: (31.5, 45.2, 59.2, 73.1, 86.1),
    9: (63.0, 92.9, 121.6, 151.6, 181.8),
    11: (112.7, 166.1, 219.1, 274.6, 331.2),
}

"""Values of an independent implementation of the linear scheme with BGN, and those that the paper prints."""

# The errors of the position, ϰ and κ, by the number of segments.
CIRCLE_ERRORS = {
    "circle-growing": {
        32: (2.753e-3, 3.439e-3, 3.415e-2),
        64: (6.927e-4, 9.171e-4, 8.678e-3),
        128: (1.735e-4, 2.331e-4, 2.179e-3),
        256: (4.338e-5, 5.851e-5, 5.452e-4),
    },
    "circle-shrinking": {
        32: (3.344e-2, 1.143e-1, 2.819e-1),
        64: (9.360e-3, 3.269e-2, 7.886e-2),
        128: (2.412e-3, 8.475e-3, 2.025e-2),
        256: (6.076e-4, 2.138e-3, 5.096e-3),
    },
}

# The scheme's energy, by the number of the step. The cigar's and the caps' come from other meshes than ours.
ENERGIES = {
    "arc-flattening-navier": {0: 0.25910, 1: 0.22412, 100: 0.12194, 2000: 0.00000},
    "arc-flattening-clamped": {0: 0.25910, 1: 0.25776, 100: 0.25404, 2000: 0.25395},
    "arc-flattening-mixed": {0: 0.25910, 1: 0.24097, 100: 0.21563, 2000: 0.21256},
    "arc-bulging-navier": {0: 1.03621, 1: 0.90136, 100: 0.78700, 2000: 0.74759},
    "arc-bulging-clamped": {0: 1.03621, 1: 1.02878, 100: 0.97895, 2000: 0.97883},
    "arc-bulging-mixed": {0: 1.03621, 1: 0.96520, 100: 0.91639, 2000: 0.91625},
    "arc-flipping-navier": {0: 9.32671, 1: 7.95550, 100: 1.36420, 1000: 0.76145},
    "arc-flipping-clamped": {0: 9.32671, 1: 9.27437, 100: 9.19445, 1000: 9.19427},
    "arc-flipping-mixed": {0: 9.32671, 1: 8.61572, 100: 6.67072, 1000: 6.65854},
    "cigar": {0: 43.884, 1: 42.700, 10: 39.571, 100: 27.162, 200: 25.205, 500: 25.164, 1000: 25.156},
    "torus": {0: 81.869, 1: 81.107, 10: 75.457, 100: 53.244, 200: 44.887, 500: 39.716, 1000: 39.554},
    "torus-growing": {1: 2.589, 100: 2.554, 500: 2.524, 1000: 2.489},
    "torus-closing": {1: 179.78, 100: 130.36, 500: 64.84},
    "cap-bulging-navier": {0: 5.8804, 1: 4.7802, 10: 4.4722, 100: 4.3481},
    "cap-flattening-navier": {0: 1.4804, 1: 1.1542, 10: 0.8101, 100: 0.0019},
    "cap-bulging-clamped": {0: 5.8804, 1: 5.6898, 10: 5.4113, 100: 5.3603},
    "cap-flattening-clamped": {0: 0.3756, 1: 0.3610, 10: 0.3596, 100: 0.3590},
}

PAPER_ENERGIES = {"cigar": 25.26, "torus": 39.76}

# Vesicles of the area 4π with ϰ̄ = 0, by their reduced volume. The energies are from a Ritz method for the profile. The
# least rates are from a mesh of 2,562 vertices, and are good to about 0.5.
PROLATE_ENERGIES = {0.9: 29.899, 0.8: 34.870, 0.7: 41.300, 0.65: 45.941, 0.6: 51.781, 0.55: 59.232, 0.5: 69.049}
OBLATE_RATES = {0.95: -4.6, 0.9: -5.0, 0.85: -4.5, 0.8: -3.0, 0.75: -0.6, 0.7: 2.5, 0.65: 6.5}
PROLATE_RATES = {0.95: 7.6, 0.9: 13.2, 0.8: 18.8}

"""Sizes past which input is refused. They keep memory, and the wait for Ctrl-C, short."""

VARIABLES = 100_000
POPULATION = 1_000_000
POPULATION_CELLS = 10_000_000  # Members times variables.
MATRIX_VARIABLES = 2_000  # For problems that hold a square matrix.
FULL_COVARIANCE = 500
MONOMERS = 2_000
STALL_GENERATIONS = 1_000_000
SAMPLE_SIZE = 200_000_000
FORMULA_LENGTH = 100_000
FORMULA_NESTING = 100
WORKERS = 1_024
STUDY_RUNS = 5_000_000
MODEL_TERMS = 1_000
MODEL_LAG = 10_000
MODEL_DEGREE = 20
MODEL_SIGNALS = 50
JACOBIAN_CELLS = 300_000_000  # Residuals times parameters.
FILE_BYTES = 500_000_000  # Once unpacked.
LAYERS = 100
DENSE_WEIGHTS = 5_000  # For trainers that hold a square matrix.
NEURONS = 200
EPISODE_STEPS = 2_000_000  # Over all the starts of a task.
STATES = 12
OBSERVABILITY_NODES = 20_000  # Operations in the map, which can swell with each derivative.
FOLDED_MONOMERS = 500

"""How much a run may ask for. Past these limits it is refused before any memory is taken."""

MOST_VERTICES = 10_000_000  # as given; a triangle soup has six for each one that moves
MOST_CELLS = 10_000_000
MOST_FRAMES = 100_000
MOST_KEPT_POSITIONS = 250_000_000  # frames × vertices: 8 GB of positions and curvature
MOST_STEPS = 5_000_000  # end_time / time_step
MOST_STEPS_UNTIL_STEADY = 200_000  # of the paper's schemes
MOST_ADAPTIVE_STEPS = 3_000  # not counting those that `time_step` held back
MOST_MODES = 100
MOST_POINTS = 1_000  # of a branch
MOST_RIM_VERTICES = 1_200  # of a hole to fill
MOST_DOMAINS = 100  # of phases; each costs a solve in each step
RIGIDITY_RATIO = 10_000  # between phases
FURTHEST_CURVATURE = 1e6  # on a mesh of radius 1; a larger one is a mistake of units
MOST_INFLATION = 10  # the area then grows ninety-fold
SIZE_RANGE = (1e-30, 1e30)  # its fourth power must fit a double
LARGEST_LOAD = 1e12  # on a mesh of radius 1; a larger one is a mistake of units
RESOLUTIONS = (0.25, 8.0)  # 75 to 77,000 vertices on a ball
TOLERANCES = (1e-9, 0.1)

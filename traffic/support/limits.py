"""Sizes past which input is refused before anything is allocated. All are far above real use."""

FILE_BYTES = 1_000_000
NESTING = 16  # of tables, and so the parts of a dotted key
VEHICLES = 5_000
LANES = 100
STEPS = 10_000_000  # of one run
PARTICLES = 1_000_000
VEHICLES_IN_MEMORY = 2_000_000  # particles x vehicles, when splitting
TRIALS = 10_000_000
WORKERS = 512
SWEEP_POINTS = 10_000

PARAMETERS = 1_000
CHOICES = 1_000  # values of one choice, and bins of one histogram
EXPRESSION_LENGTH, EXPRESSION_PARTS = 2_000, 200  # characters; numbers, names and signs
TABLE_BYTES = 20_000_000
UNPACKED_TABLE_BYTES = 200_000_000  # of an .xlsx file
TABLE_ROWS, TABLE_COLUMNS = 100_000, 1_000
JOINT_VALUES = 20  # that are drawn together: the columns in use, or correlated normals
XML_BYTES, XML_ELEMENTS, XML_NESTING = 20_000_000, 200_000, 64
TRACK_BYTES, TRACK_ROWS, RECORDED_LANES = 500_000_000, 5_000_000, 20
CATALOG_FILES = 200
ROADS, ROAD_LENGTH = 1_000, 200_000.0  # in one OpenDRIVE file; m, of all together or of a plain one
STRIPS = 500  # lanes and shoulders of one corridor, each counted from its beginning to its end
LANE_KNOTS = 2_000_000  # points by which the edges of a file's lanes are given
CONTROLLER_BYTES = 1_000_000_000  # of an ONNX file or an FMU
UNPACKED_FMU_BYTES, FMU_FILES = 2_000_000_000, 20_000
COMBINATIONS = 10**15  # of a variation file, from which a sample is taken

RATE = 1_000_000  # events a second, of any clock
SPELL_RATE = 1_000  # a second, of those that a scenario's keys set and that come again and again
SHORTEST_REFRESH, SHORTEST_PERIOD = 0.01, 0.001  # s
FLEET_PLACES = 5_000_000  # into which a fleet's stretch is cut, over all its lanes
TRANSITIONS_IN_A_STEP = 10_000  # of one vehicle
PIECES_OF_A_STEP = 10_000  # into which stiff tyres may cut it

"""Every constant of the methods `auto` and `ensemble`, with its reason.

None of them can bias an estimate. They decide what it costs, and what its search is likely to find.
"""

from typing import NamedTuple


class Size(NamedTuple):
    """As many paths as the `steps` pay for, within bounds. Few inputs need few paths."""

    steps: int
    fewest: int
    most: int
    for_each_input: int


# The survey: plain paths, which show what is usual.
SURVEY = Size(12_000, 40, 200, 200)
COMMON = 0.1  # a probability from which Monte Carlo is as cheap as any search
MOST_CELLS = 48  # a larger container is a log or a table, and no state
MOST_VALUES = 48  # a whole number that takes more values at one time is treated as a quantity
DEEPEST_STATE = 4  # levels of helper objects

# The ensemble
BODY = 2.33  # sd, within which 98% of continuous draws fall. Clones take the tails
NARROW_BODY = 1.0  # the same for a source's first draw, which may decide everything
FIRST_DRAW_CLONES = 6  # that share its tails
COMMON_OUTCOME = 0.25  # an outcome with less probability is forced in a clone
FORCED_AGAIN = 0.4  # the chance for a clone's next choice, or a draw that its parent did not make
MANY_AT_ONCE = 0.6  # of the clones may force more choices of the same source
LEAST_BODY = 0.3  # of a particle's weight in one stage, after which it is split no further
STAGES = 40  # into which a path is cut, unless its discrete state keeps changing
TAIL_RATIO = 0.2  # between the masses of two strata that follow each other into a tail
JOINT_SHARE = 0.6  # of the particles go to joint strata, and the rest to each feature alone
SCORE_SHARE = 0.2  # of them all go to the tails of the score, if that varies
NEGLIGIBLE = 1e-3  # as a share of the risk
FIRST_FLOOR = 1e-14  # the least weight that is followed before anything is known of the risk
EXPLORERS = Size(12_000, 16, 400, 100)  # of one run. Their clones take as many steps again
STARTS = Size(10**9, 16, 2500, 800)  # if the start is drawn: a narrow window is met only by numbers
GUIDED_STARTS = 6  # clones of each start that is drawn, once the risk has been found
SMALL = 4  # agents. An ensemble of larger particles has that many times fewer
EXPLORING_RUNS, JUDGED_RUNS = 2, 4  # side by side; and the guided ones that show its variance
LARGEST_ENSEMBLE = 4  # times the usual size. One that is too small for its strata is very skewed
PRECISE = 0.16  # the relative variance of one run, under which the ensemble need not grow
GUIDED_SHARE = 0.7  # of a guided run's particles go where the risk passed before
STAKE_OF_PASSING = 0.03  # of a stratum's risk counts as at stake, even if nothing is decided there
BUSIEST_STAGE = 2.5  # times the mean is the most guided particles that one stage gets
HITS_KEPT = 64  # of one run, by weight

# Probes: paths with inputs pushed far out, in search of other failure modes.
PROBES = Size(50_000, 200, 20_000, 1200)
SEARCHES = 3  # each twice as large as the last, before a search without a hit is given up
LEAST_REACH, MOST_REACH = 5.0, 8.5  # sd. Scenes are valid out to 9
PROBE_KINDS = {"one": 0.35, "few": 0.15, "all": 0.35, "run": 0.15, "choices": 0.4}
PROBE_SCALES = 1.5, 4.5  # sd, as in scaled-sigma sampling (Sun et al. 2015)

# MCMC on the hits
CHAIN = Size(20_000, 80, 1500, 250)
ACCEPTANCE = 0.3  # near the optimum of random-walk samplers (Roberts, Gelman and Gilks 1997)
DISMISSALS = 3, 10  # seed points in a row that come to nothing: at least, and if chains are cheap
SEED_PLACES = 0.0, 0.6, 0.3, 0.85  # among the hits of the probes, from the mildest to the wildest
MANY_INPUTS = 8  # that a failure mode needs, beyond which a state tilt suits it better
TOO_NARROW = 0.02  # sd. A state tilt cannot aim at such a window, and would lose its failure mode
SYMMETRY_TESTS, MOST_PLACEMENTS = 8, 400

# The cross-entropy method
BATCH = Size(22_000, 100, 1200, 300)
MOST_ROUNDS, ROUNDS_REMEMBERED = 10, 3
FIRST_ROUNDS = 4, 1  # of a Gaussian before state tilts are tried; and if several things can fail
TILT_ROUNDS = 2  # of a state tilt from a seed point, until all the failure modes are known
PATIENT_ROUNDS = 3  # after which poor state tilts give way to an ensemble that is precise
PILOT_BATCHES = 60  # the whole pilot's budget, in batches of the usual size
ENSEMBLE_WORTH = 3.0  # independent hits, for which those of one run count in a fit
TESTS = 2  # of state tilts on fresh hits. They fail if that share of the risk has a weight which is
TEST_SHARE, TEST_MARGIN = 0.04, 3.0  # within that factor of being uncovered
SETTLED_HITS = 25.0  # effective hits on which a fit can be relied
LEADING_HITS = 8.0  # effective hits, under which the heaviest get a state tilt of their own
SIGNIFICANT = 3.3  # sd, beyond which one of some hundred means is not noise
SPLIT_GAIN = 4.5  # log-likelihood that a further parameter must earn: half of 3 sd, squared
PRIOR_COUNT = 0.7  # draws by which a leaf's tilt is shrunk to its parent's
LEAST_FIRING = 0.1  # of the paths see a clock run out in a leaf that holds it back
MOST_HAZARD = 0.8  # of a hastened clock in one step, so that it can still run out in the next
INHERITED = 0.15  # of its parent's factor is the least that a clock's leaf has
EXPLORATION = 0.5  # times in a path, on average. Three paths in five then never explore
DELAYED_SHARE = 0.2  # of the paths of a state tilt, on which it begins late
WIDE_EXPLORATION = 1.5  # the same for a wide tilt
MOST_LEAVES, FEATURE_BINS = 64, 32
Z_BIN, Z_RANGE, Z_BLUR = 0.25, 9.0, 0.5  # sd; the tilt of a continuous draw is a step function
MOST_CUTS = 8  # thresholds of one draw
SAME_CUT = 0.3  # the difference in log odds of two thresholds that count as one

# Failure biasing in a crowd
EFFORT_IN_A_CROWD = 0.3  # of the usual ensembles, probes and trials, since its paths are dear
CHAIN_IN_A_CROWD = 120  # paths, which lead from a hit of the search to typical ones
STARTS_OF_A_SEARCH = 4  # ordinary ones from which it has hit, after which it looks no further
NEAREST_PATHS = 80  # to which a bias is fitted, unless more than that hit
MISSES_LIKELIER = 20.0  # than the risk, at most, are the near misses among them
CLIMBS = 4  # in one job of the search for cut sets
PRIOR_HITS = 4.0  # for which it counts that anyone could fail, and at any time
MOST_FOR_LUCK = 0.25  # of the paths go to a bias for the hits that it has not had
GARROTE = 2.0  # standard errors, under which a shift is taken for noise

# The mixture
WIDE_SHARE = 0.25  # of a Gaussian's draws are no narrower than nominal, which bounds the weights
WIDENING = 1.15  # of a narrow axis, since too narrow costs more than too wide
MOST_GAUSSIANS = 20
RARE_OUTCOME = 0.003  # the probability under which an outcome of a choice counts as a failure
LEAST_MODE = 0.06  # of the risk, from which a combination of failures gets a state tilt of its own
LEAST_SHARE = 0.01  # of the paths, under which a component is dropped
UNCOVERED = 30.0  # times the mean weight of a hit, beyond which the proposals don't cover it
UNCOVERED_SHARE = 0.02  # of the ensemble's risk, for which another component is sought
POOR = 0.05  # effective hits for each path, under which state-dependent tilts are tried
GOOD = 0.15  # the same, at which another round would cost more than it saves

# The main run
FEWEST_TRIALS, FEWEST_NONZERO = 30, 20  # before a standard error is believed
FEWEST_ENSEMBLES = 24  # the same for trials that each have a whole ensemble, and so are dear
# Times the paths that the pilot predicts for a relative error of 10%. State tilts need more, since
# their weights are more skewed than a batch shows.
MARGIN, MARGIN_OF_TILTS = 1.5, 3.5
TRIAL = Size(5000, 8, 400, 400)
DEFENCE_SHARE = 0.3  # times the steps of the proposals go to an ensemble that stands behind them
DEFENCE_CHANCES = 0.07, 0.2  # the least and the most, that it is run in a trial
DEFENCE_WORTH = 0.1  # independent hits, for which such a run counts
LEADING_WORTH = 6.0  # independent hits, for which one run of a leading ensemble counts at most
HEAVIEST_FORESEEN = 1.5  # times a trial's mean: a heavier hit widens the error no further
UNSEEN_HIT = 5.0  # times the usual weight: the error allows for one such hit that has not come
# The weights of tilts and biases are skewed, so a run that is low also understates its error. This
# share of the error that equal weights would have is added. It was set on exact answers.
SKEW_OF_TILTS = 0.8
HITS_WEIGHED = 16  # of one such run
SPECIMENS = 16  # hits of a trial whose outcome is kept
EXPLAINED_STEPS, EXPLAINED_HITS, EXPLAINED_TRIALS = 800, (3, 12), 100

# Diagnostics and causes
HEAVY_TAIL = 0.7  # Pareto k, beyond which a mean is unreliable (Vehtari et al. 2024)
INFINITE_VARIANCE, HEAVIEST_TAIL = 0.5, 0.8  # the range of k that widens the error
TAIL_WEIGHTS = 8  # of each trial are kept, to fit that tail
FEW_HITS = 20  # below which a standard error is itself unreliable
MATTERS = 0.1  # as a share of the risk
BOTTLENECK = 0.02  # of the particles get through a level
RARE_EVENT = 0.12  # of the plain paths at most have an event that is called unusual
FAR, GAP = 3.0, 0.6  # sd: a far value, and a gap between values that parts two failure modes
LEAST_CAUSE, MOST_CAUSES, MOST_TRAITS = 0.02, 12, 20

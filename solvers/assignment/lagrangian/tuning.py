"""The tuning constants of the Lagrangian searches. None of them bears on a result's validity.

A "unit" is the usual cost of giving a job to its second-best agent, and "work" counts visits to
pairs. Kernels get these values as arguments, because Numba's cache would not notice a change to
this file. The few constants that are compiled in stand at the top of their kernel's file; after
changing one, delete `__pycache__`, since kernels in other files hold copies of it.
"""

from typing import NamedTuple


class SubgradientParameters(NamedTuple):
    """How an ascent moves.

    It aims at most `reach` above its best bound, with a `stride` that is multiplied by `shrink`
    after `patience` steps without gain. `momentum` damps the zigzag of plain subgradients.
    """

    steps: int
    momentum: float
    stride: float
    patience: int
    shrink: float = 0.7
    reach: float = 1.0

    def scaled(self, unit: float) -> "SubgradientParameters":
        return self._replace(reach=self.reach * unit)


class Aim(NamedTuple):
    """How far over the target a node's ascent aims, in order to pass it: the greater of these."""

    margins: float
    units: float


# First prices

# The percentiles of cost whose distance sets the scale, clear of outliers.
USUAL_COSTS = (15, 85)
# The first multiplier on an average job, as a share of that distance: a few strides reach any.
FIRST_MULTIPLIER = 0.25
# In units. A job with one good agent would otherwise start at a price far too high.
HIGHEST_REGRET = 10
# A leap by this factor among the costs marks those that stand for "forbidden".
PROHIBITIVE = 100
# A leap with fewer pairs a job below it is chance.
MILD_PAIRS = 1.5
# Forbidden costs count as this many times the dearest other: still the worst, but in scale.
MILD_CAP = 3
# The unit is a mean, for which a sample will do.
SAMPLED_PAIRS = 20_000
# With many agents the best two are nearly tied, so the unit spans this part of a job's choices.
ONE_GOOD_IN = 6
# The percentile at which regrets are capped, so that a few do not set the unit.
USUAL_REGRETS = 90

# The root

# Long ascents can afford much momentum. Steps and patience grow with the core, as below.
ROOT_SUBGRADIENT = SubgradientParameters(steps=20, momentum=0.8, stride=1.5, patience=3)
STEPS_A_PATIENCE = 7
# More prices need more steps to settle, within these limits.
STEPS_A_ROOT_OF_JOBS, ROOT_STEPS = 3, (20, 120)
# On a very large core, steps are so dear that adapting the reach sooner pays more.
MANY_JOBS, STEPS_FOR_MANY_JOBS = 5000, 40
# In units, times the root of the number of agents: about what the first prices miss.
FIRST_REACH = 5
# The next ascent aims at a multiple of the last gain, but its reach changes within these factors.
REACH_A_GAIN, REACH_CHANGE = 2.5, (0.5, 8)
# A guard for an infeasible core, whose bound rises for ever.
MOST_ASCENTS = 60
# The last reach, in units. With more agents the duality gap grows, and so may this.
PRECISION, PRECISE_AGENTS = 0.02, 100
# Most pairs of a dense core never matter, so the ascent works on each job's best few. They are
# chosen afresh a few times at most.
DENSE_PAIRS, WORKING_PAIRS, WORKING_ROUNDS = 10, 5, 4
# Short ascents on all pairs come first, since the first prices rank the pairs badly.
OPENING_ASCENTS, OPENING_STEPS = 2, 30
# In units. Targets seldom get further from the bound, and larger penalties take longer to find.
ROOT_PENALTY_CAP = 4

# The proof

# A node starts from its parent's prices, so a short ascent is enough.
NODE_SUBGRADIENT = SubgradientParameters(steps=25, momentum=0.6, stride=1.4, patience=3)
# Aiming well over the target keeps the last steps long, and closes nodes sooner.
NODE_AIM = Aim(margins=0.4, units=1e-3)
# Most small cores are proved in less work than a dive and a few moves take, so the proof goes
# first. On larger ones it would only delay the first good solution.
HEAD_START, HEAD_START_PAIRS = 3_000_000, 10_000
# The work between looks at the other threads' results: about ten milliseconds.
SLICE = 1_000_000
# Taking turns among many branches keeps an early wrong turn from hiding a solution.
MOST_BRANCHES = 24
# Whole targets rise by ones, unless the unit is so large that this would take many rounds.
# Other targets first rise by this share of a unit.
COARSE_UNIT, FIRST_STEP = 30, 0.125
# Each round should cost a few times the last, so that the earlier ones cost little. Outside
# these factors the step doubles or halves.
ROUND_GROWTH = (2, 20)
# A round with less work than this is mostly set-up, so the step doubles.
TRIVIAL_ROUND = 20_000

# The dive

# The heuristic sees this many pairs a job. Good solutions hardly ever hold another.
LIKELY_PAIRS = 8
# Short strides keep the shares steady, which matter more here than the bound.
DIVE_SUBGRADIENT = SubgradientParameters(steps=20, momentum=0.7, stride=1.0, patience=4)
# The share of the open jobs that is fixed before the prices are renewed.
DIVE_SHARE = 0.15
# Breaks ties between shares, differently for each seed.
DIVE_NOISE = 1e-3
# With this share of its jobs left, the dive copies them to a smaller core.
NARROW_BELOW = 1 / 3
# The tree finishes this many jobs exactly, in about the time of a few more rounds.
ENDGAME_JOBS = 25
# In units, for leaving a job undone: above any usual choice, and growing until the job is done,
# but not so far as to swamp the other costs' digits.
FIRST_FINE, FINE_GROWTH, HIGHEST_FINE = 20, 1.2, 1e9

# The moves

# Moves take turns: all jobs of a few agents, or some jobs of more agents.
SHARES_OF_JOBS = (1.0, 0.5, 0.25)
# A move's work is several times its set-up. It grows as moves fail, to reach further.
MOVE_WORK, MOVES_TO_DOUBLE = 400_000, 40
# What choosing and building a move costs, in work.
SETUP_WORK, SETUP_WORK_A_JOB = 50_000, 10
# A move grows by this share when it is searched to the end, and else shrinks, so half are.
FIRST_MOVE_JOBS, LEAST_MOVE_JOBS, RESIZE = 30.0, 2.0, 0.06
# In units. The same jobs are then searched in another order.
PRICE_NOISE = 0.01
# Whole costs have wide plateaus, and a step along one opens new moves. This share may take one.
SIDEWAYS = 0.3
# In units. Near the optimum only moves this cheap can pay. It is the scale of the next two.
CHEAP_MOVE = 0.1
# A job with no cheap move ranks as if it had one at this cost, since it may have to make room.
DEAREST_MOVE = 2
# Varies the jobs that one group of agents frees, or a stalled search would repeat its moves.
JOB_NOISE = 0.5
# Agents are drawn by their loss. This share of the mean is added, so that each has a chance.
LOSS_FOR_ALL = 0.3

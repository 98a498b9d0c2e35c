"""Rare-event problems with exact answers, written against the estimators' protocol alone."""

from math import exp, expm1, sqrt

from scipy.stats import gamma, norm


class RandomWalk:
    """From 1, up with probability 0.3: does it reach the top before 0? Scores tie."""

    def __init__(self, chance, top=20):
        self.random, self.top, self.position = chance.random, top, 1

    def step(self):
        self.position += 1 if self.random.random() < 0.3 else -1

    def score(self):
        return self.top - self.position

    hit = property(lambda self: self.position >= self.top)
    ended = property(lambda self: self.position <= 0)

    @staticmethod
    def truth(top=20):
        return (7 / 3 - 1) / ((7 / 3) ** top - 1)


class BrownianBarrier:
    """Brownian motion from 1 with drift -1: does it reach the barrier before 0?

    Crossings between steps are drawn from the Brownian bridge, so the continuous answer holds.
    """

    DT = 0.1

    def __init__(self, chance, barrier=9.0):
        self.random, self.barrier, self.position = chance.random, barrier, 1.0
        self.hit = self.ended = False

    def step(self):
        before = self.position
        after = self.position = before + self.random.gauss(-self.DT, sqrt(self.DT))
        luck = self.random.expovariate(1.0) * self.DT / 2
        self.ended = before * after <= luck
        self.hit = (self.barrier - before) * (self.barrier - after) <= luck

    def score(self):
        return float("inf") if self.ended else self.barrier - self.position

    @staticmethod
    def truth(barrier=9.0):
        return expm1(2) / expm1(2 * barrier)


class Clocks:
    """Clocks at constant rates, run up to a horizon. The score gives nothing away."""

    RATES: tuple[float, ...]
    HORIZON: int

    def __init__(self, chance):
        self.clocks = [chance.clock(f"clock {n}") for n in range(len(self.RATES))]
        self.fired = [False] * len(self.RATES)
        self.time = 0

    def step(self):
        self.time += 1
        for n, rate in enumerate(self.RATES):
            self.fired[n] = self.fired[n] or self.clocks[n].advance(rate)

    def score(self):
        return 1.0

    ended = property(lambda self: self.time >= self.HORIZON)


class RareFailure(Clocks):
    """A failure at a rate of 1e-9 that does harm only in the last quarter of the run."""

    RATES, HORIZON = (1e-9,), 20
    hit = property(lambda self: self.fired[0] and self.time > 15)
    ended = property(lambda self: self.time >= 20 or self.fired[0])

    @staticmethod
    def truth():
        return exp(-15e-9) * -expm1(-5e-9)


class TwoRoutes(Clocks):
    """Either a delay outlasts the run, or a rare failure happens. The two are about as likely."""

    RATES, HORIZON = (0.8, 4e-9), 20
    hit = property(lambda self: self.fired[1] or (self.ended and not self.fired[0]))

    @staticmethod
    def truth():
        return exp(-16) + -expm1(-8e-8) * -expm1(-16)


class BothLate(Clocks):
    """Two delays must both outlast the run; three other clocks don't matter."""

    RATES, HORIZON = (0.4, 0.5, 1.0, 0.1, 0.01), 20
    hit = property(lambda self: self.ended and not self.fired[0] and not self.fired[1])

    @staticmethod
    def truth():
        return exp(-18)


class Relay:
    """Three delays, one after the other, must add up to more than the horizon."""

    def __init__(self, chance):
        self.chance, self.leg, self.time = chance, 0, 0
        self.clock = chance.clock("leg")

    def step(self):
        self.time += 1
        left = 1.0
        while self.leg < 3:
            used = min(left, self.clock.remaining)
            if not self.clock.advance(left):
                break
            left, self.leg = left - used, self.leg + 1
            self.clock = self.chance.clock("leg")

    def score(self):
        return 22 - self.time

    hit = property(lambda self: self.time >= 22 and self.leg < 3)
    ended = property(lambda self: self.leg >= 3)

    @staticmethod
    def truth():
        return gamma.sf(22, 3)


class WalkOrDelay(RandomWalk):
    """Two routes: the walk, which only splitting finds, and a delay, which only a push finds."""

    def __init__(self, chance):
        super().__init__(chance, top=14)
        self.late = not chance.clock("delay").advance(12.0)

    hit = property(lambda self: self.late or self.position >= self.top)

    @staticmethod
    def truth():
        return exp(-12) + -expm1(-12) * RandomWalk.truth(14)


class FailureThenWalk(RandomWalk):
    """The walk starts only after a rare failure, so a shift and the levels are needed together."""

    def __init__(self, chance):
        super().__init__(chance, top=10)
        self.position = int(chance.clock("failure").advance(1e-6))

    @staticmethod
    def truth():
        return -expm1(-1e-6) * RandomWalk.truth(10)


class ValueAndNoise:
    """A drawn value and 40 steps of noise, with equal variances, must add up to 5 deviations."""

    def __init__(self, chance):
        self.position, self.time = chance.normal("start"), 0
        self.noise = chance.noise("noise", block=10)

    def step(self):
        self.time += 1
        self.position += self.noise.draw() / sqrt(40)

    def score(self):
        return 5 * sqrt(2) - self.position

    ended = property(lambda self: self.time >= 40)
    hit = property(lambda self: self.ended and self.score() <= 0)

    @staticmethod
    def truth():
        return norm.sf(5)


class NoiseAtAnyTime:
    """Some block of noise, out of ten, must add up to 5 deviations: the risk has ten times."""

    def __init__(self, chance):
        self.noise, self.time, self.position = chance.noise("noise", block=8), 0, 0.0

    def step(self):
        self.position = self.noise.draw() / sqrt(8) + (self.position if self.time % 8 else 0.0)
        self.time += 1

    def score(self):
        return 5 - self.position if self.time % 8 else 5.0

    hit = property(lambda self: self.time % 8 == 0 and self.position >= 5)
    ended = property(lambda self: self.time >= 80)

    @staticmethod
    def truth():
        return 1 - norm.cdf(5) ** 10


class OneOfMany:
    """Any one of 30 interchangeable delays may outlast the run: too many routes to name each."""

    def __init__(self, chance):
        self.clocks = [chance.clock("driver (any): delay") for _ in range(30)]
        self.hit = self.ended = False

    def step(self):
        self.hit, self.ended = not all([clock.advance(17.0) for clock in self.clocks]), True  # noqa: C419

    def score(self):
        return 1.0

    @staticmethod
    def truth():
        return 1 - (1 - exp(-17)) ** 30


class TenValues:
    """Ten values must add up to 5 deviations of their sum, and the score gives nothing away."""

    def __init__(self, chance):
        self.chance, self.hit, self.ended = chance, False, False

    def step(self):
        total = sum(self.chance.normal(f"value {n}") for n in range(10))
        self.hit, self.ended = total > 5 * sqrt(10), True

    def score(self):
        return 1.0

    @staticmethod
    def truth():
        return norm.sf(5)


PROBLEMS = (
    RandomWalk,
    BrownianBarrier,
    RareFailure,
    TwoRoutes,
    BothLate,
    Relay,
    WalkOrDelay,
    FailureThenWalk,
    ValueAndNoise,
    NoiseAtAnyTime,
    OneOfMany,
    TenValues,
)

"""Closed forms of `emergency_stop`: 20 m/s, a Rayleigh delay, steady braking and a gap of 120 m."""

from math import exp, log, sqrt

SPEED, GAP = 20.0, 120.0


def _later_than(margin, scale, deceleration):
    """The chance of a delay so long that the car would stop less than `margin` metres short."""
    delay = (GAP - margin - SPEED**2 / (2 * deceleration)) / SPEED
    return exp(-(delay**2) / (2 * scale**2))


def collision(scale=0.6, deceleration=4.0, impact_speed=0.0):
    return _later_than(-(impact_speed**2) / (2 * deceleration), scale, deceleration)


def near_miss(ttc, scale=0.6, deceleration=4.0):
    """While it brakes, the TTC is margin / v + v / 2a, whose least value is sqrt(2 margin / a)."""
    return _later_than(0.5 * deceleration * ttc**2, scale, deceleration)


def scale_for(risk):
    return 3.5 / sqrt(-2 * log(risk))


def deceleration_for(risk, scale=0.6):
    return SPEED**2 / (2 * (GAP - SPEED * scale * sqrt(-2 * log(risk))))

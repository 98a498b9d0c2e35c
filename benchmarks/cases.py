"""Settings of the bundled scenes at which the answer is known from outside this package."""

from math import asin, atan, erfc, exp, sqrt

# The lane change at each awareness, from an independent implementation, to 0.7%.
TRUE_VALUES = {1.5825: 1.21e-4, 1.6275: 3.35e-5, 1.6725: 9.09e-6, 1.7: 4.02e-6, 1.7375: 1.30e-6}
TRUE_VALUE_ERROR = 0.007

# The same scene one lane further right, so that ER starts on a ramp: the same values hold.
ON_A_RAMP = {
    "road.lanes": 2,
    "road.on_ramps": [{"start": -100.0, "end": 900.0}],
    **{f"vehicles.{name}.lane": -1 for name in ("ER", "LR", "FR")},
    **{f"vehicles.{name}.lane": 1 for name in ("EL", "LL", "FL")},
    **{f"vehicles.{name}.change_to": 0 for name in ("ER", "EL")},
}


def bend_risk():
    """Of `bend`. The car's inner front corner is the first to reach the truck's rear face."""
    radius, (car, truck), wide = 257.0, (4.508, 12.0), 1.61
    corner = sqrt((radius - wide / 2) ** 2 + (car / 2) ** 2)  # from the centre of the bend
    touching = atan(car / 2 / (radius - wide / 2)) + asin(truck / 2 / corner)  # rad between centres
    seconds = (radius * (150.0 / 250.0 - touching) - 25.0**2 / (2 * 5.0)) / 25.0
    return exp(-(seconds**2) / (2 * 0.6**2))


# Delay and diffusion both matter here. The value is the limit that fine_steps.py gives, to 0.5%.
DIFFUSIVE = {
    "vehicles.ER.reaction.scale": 0.55,
    "vehicles.ER.diffusion": 0.05,
    "vehicles.EL.diffusion": 0.05,
}
DIFFUSIVE_VALUE = 9.07e-6

# Braking takes 1800 m of the 5400 m, which leaves 60 s: the probability is exp(-60 / 2).
EXPONENTIAL_STOP = {
    "vehicles.car.speed": 60,
    "vehicles.car.deceleration": 1,
    "vehicles.car.reaction": {"law": "exponential", "scale": 2},
    "vehicles.obstacle.x": 5404.508,
    "time.horizon": 130,
    "time.step": 1.0,
}

# An AV that doesn't steer wanders 1.89 m sideways into its neighbour within 4 s. By the reflection
# principle, the probability is 2 P(Z > 1.89 / (0.18 sqrt(4))).
WANDERING = {
    "format": 1,
    "time": {"horizon": 4.0, "step": 0.125},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "av": {"behaviour": "av", "diffusion": 0.18, "steering_gain": 0, "jump_rate": 0},
        "neighbour": {"behaviour": "steady", "lane": 1},
    },
}
WANDERING_VALUE = erfc(1.89 / 0.36 / sqrt(2))

# Each bundled scene, made dangerous enough for Monte Carlo to give the answer.
COMMON_SETTINGS = {
    "lane_change": {"vehicles.ER.reaction.scale": 1.0},
    "emergency_stop": {"vehicles.car.reaction.scale": 1.15},
    "both_aware": {f"vehicles.{av}.reaction.scale": 1.05 for av in ("ER", "EL")},
    "closed_gap": {"vehicles.ER.reaction.scale": 0.95},
    "cut_in": {"vehicles.human.distraction_rate": 0.3, "vehicles.human.distraction.scale": 2.0},
    "platoon": {f"vehicles.{n}.reaction.shape": 0.42 for n in ("second", "third", "fourth")},
    "truck_merge": {"vehicles.van.x.mean": -43.0},
    "motorway": {
        "time.horizon": 15.0,
        "fleets.car.distraction_rate": 0.08,
        "fleets.car.sudden_braking_rate": 0.03,
    },
}

# So many collisions that plain driving can count them, from failures that are still rare in 12 s.
RAISED_HIGHWAY = {
    "event": {"shape": "rectangle"},
    "fleets.car.sudden_braking_rate": 1e-3,
    "fleets.car.sudden_braking": 6.0,
    "fleets.car.overlook_chance": 1e-3,
}

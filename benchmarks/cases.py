"""Settings of the bundled scenes at which the answer is known from outside this package."""

# The lane change at each awareness, from an independent implementation, to 0.7%.
TRUE_VALUES = {1.5825: 1.21e-4, 1.6275: 3.35e-5, 1.6725: 9.09e-6, 1.7: 4.02e-6, 1.7375: 1.30e-6}
TRUE_VALUE_ERROR = 0.007

# Delay and diffusion both matter here. From the same implementation, to 2%.
DIFFUSIVE = {
    "vehicles.ER.reaction.scale": 0.55,
    "vehicles.ER.diffusion": 0.05,
    "vehicles.EL.diffusion": 0.05,
}
DIFFUSIVE_VALUE = 8.3e-6

# Braking takes 1800 m of the 5400 m, which leaves 60 s: the probability is exp(-60 / 2).
EXPONENTIAL_STOP = {
    "vehicles.car.speed": 60,
    "vehicles.car.deceleration": 1,
    "vehicles.car.reaction": {"law": "exponential", "scale": 2},
    "vehicles.obstacle.x": 5404.508,
    "time.horizon": 130,
    "time.step": 1.0,
}

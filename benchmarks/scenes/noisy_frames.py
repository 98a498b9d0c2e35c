"""As `frames`, but a frame is missed when a named noise passes a threshold."""

from statistics import NormalDist

from benchmarks.scenes import frames

THRESHOLD = NormalDist().inv_cdf(0.9)


class NoisyCamera(frames.Camera):
    def setup(self):
        self.glare = self.noise("glare")

    def misses(self):
        return self.glare.draw() > THRESHOLD


VEHICLES = frames.SCENE["vehicles"] | {"ego": {"behaviour": NoisyCamera, "speed": 30.0}}
SCENE, truth = frames.SCENE | {"vehicles": VEHICLES}, frames.truth

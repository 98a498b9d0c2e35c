"""Two connected cars, side by side, draw tickets for the free lane between them.

In each round a car draws a ticket, listens for the other's for some frames, and decides. The higher
ticket goes, and so does a car that has heard nothing. A car yields to a higher ticket, or to a car
that is going already. A tie starts a new round, but in the last round it counts as a win. So both
can go because of ties in every round, or because the one that should yield heard nothing.

Truth: a recursion over the rounds. The cars collide if both go, whenever each begins.
"""

import traffic

STEP = 0.1  # s
TICKET_BITS = 7
ROUNDS = 3
LISTENING_FRAMES = 7  # in each round, between a frame to draw and a frame to decide
LOSS_CHANCE = 0.12  # for each frame and receiver
SPEED = 25.0  # m/s
GOING = 2**TICKET_BITS  # sent in place of a ticket, and higher than any


class Arbiter:
    def __init__(self):
        self.status = "contending"
        self.rounds = 0
        self.sent = None
        self.heard = None

    def begin_round(self, ticket):
        self.rounds += 1
        self.sent, self.heard = ticket, None

    def decide(self):
        if self.heard is not None and self.heard > self.sent:
            self.status = "yielding"
        elif self.heard != self.sent or self.rounds == ROUNDS:
            self.status, self.sent = "going", GOING


class TicketDrawingCar(traffic.Vehicle):
    def setup(self):
        self.arbiter = Arbiter()
        self.slot = 0
        self.peer = self.model.vehicles["left" if self.name == "right" else "right"]

    def step(self):
        arbiter = self.arbiter
        if arbiter.status != "contending":
            return
        if self.slot == 0:
            arbiter.begin_round(self.random.getrandbits(TICKET_BITS))
        elif self.slot <= LISTENING_FRAMES:
            if self.random.random() >= LOSS_CHANCE:
                arbiter.heard = self.peer.arbiter.sent
        else:
            arbiter.decide()
            if arbiter.status == "going":
                self.change_lane(1)
        self.slot = (self.slot + 1) % (LISTENING_FRAMES + 2)


SCENE = {
    "format": 1,
    "time": {"horizon": 7.0, "step": STEP},
    "event": {"shape": "rectangle"},
    "vehicles": {
        "right": {"behaviour": TicketDrawingCar, "lane": 0, "speed": SPEED},
        "left": {"behaviour": TicketDrawingCar, "lane": 2, "x": 1.0, "speed": SPEED},
    },
}


def ways():
    tie, deaf = 2.0**-TICKET_BITS, LOSS_CHANCE**LISTENING_FRAMES
    contending, unheard = 1.0, 0.0
    for _ in range(ROUNDS - 1):
        # After a tie, both are deaf; or one is and goes, and the other is deaf in the next round.
        after_tie = deaf**2 + 2 * deaf * (1 - deaf) * deaf
        unheard += contending * ((1 - tie) * deaf + tie * after_tie)
        contending *= tie * (1 - deaf) ** 2
    return {"ties": contending * tie, "unheard": unheard + contending * (1 - tie) * deaf}


def truth():
    return sum(ways().values())

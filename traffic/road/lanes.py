"""Who is where: the order along the road, the lanes of each vehicle, and its neighbours."""

import math

from traffic.road.core import Core

# A vehicle is in a lane while it could touch a truck that keeps to the lane's centre.
_WIDEST_HALF_WIDTH = 1.3  # m
_STALENESS = 50.0  # m; the order may be one stretch old
_FEW = 16  # vehicles, which are all looked at


class Lanes:
    """
    Attributes:
        members: The vehicles' cores, in the order in which they came.
        order: The same from back to front, as of the last `sort`.
        longest: The greatest length or width (m) of a vehicle.
        hardest: By how much (m/s2) two vehicles' accelerations can differ.
        is_moving: Whether the vehicles are in their `move`.
    """

    def __init__(self, count: int, width: float) -> None:
        self.count, self.width = count, width
        self.members: list[Core] = []
        self.order: list[Core] = []
        self.longest = self.hardest = 0.0
        self.is_moving = False

    def add(self, core: Core) -> None:
        self.hardest = max(self.hardest, 2.0 * max(core.max_braking, core.max_acceleration))
        self.longest = max(self.longest, core.length, core.width)
        core.place = len(self.members)
        self.members.append(core)
        self.order.insert(self._rank_of(math.nextafter(core.x, 1e308)), core)

    def remove(self, gone: Core) -> None:
        self.members.remove(gone)
        self.order.remove(gone)
        gone.place = gone.leader_place = -1
        for place, core in enumerate(self.members):
            core.place = place
        self.find_leaders()

    def sort(self) -> None:
        """Order the vehicles along the road. They nearly are, so by insertion."""
        order = self.order
        for rank in range(1, len(order)):
            core, free = self.at(rank), rank
            while free and self.at(free - 1).x > core.x:
                order[free] = order[free - 1]
                free -= 1
            if free != rank:
                order[free] = core

    def at(self, rank: int) -> Core:
        return self.order[rank]

    def find_leaders(self) -> None:
        """Give each vehicle, as its leader, the nearest one ahead in any of its lanes."""
        ahead: list[Core | None] = [None] * self.count
        for core in reversed(self.order):
            if core.y != core.lanes_at or core.target_lane != core.lanes_target:
                self._update_lanes(core)
            leader = None
            for lane in range(core.right_lane, core.left_lane + 1):
                other = ahead[lane]
                if leader is None or (
                    other is not None and other.x - other.length / 2 < leader.x - leader.length / 2
                ):
                    leader = other
                ahead[lane] = core
            core.leader_place = -1 if leader is None else leader.place

    def _update_lanes(self, core: Core) -> None:
        """A vehicle counts as in each lane that it reaches into, and in the one that it aims at.

        Under a pilot it may aim at none.
        """
        target = core.target_lane
        is_off_road = target == -1 and core.pilot is not None
        if not (0 <= target < self.count or is_off_road):
            raise ValueError(f"there is no lane {target} to aim at")
        core.lanes_at, core.lanes_target = core.y, target
        reach = min(max((0.5 * core.width + _WIDEST_HALF_WIDTH) / self.width, 0.5), 0.9)
        right, left = core.y / self.width - reach, core.y / self.width + reach
        if not is_off_road:
            right, left = min(float(target), right), max(float(target), left)
        core.right_lane = int(math.ceil(min(float(self.count), max(0.0, right))))
        core.left_lane = int(math.floor(max(-1.0, min(self.count - 1.0, left))))

    def neighbour(self, core: Core, lane: int, way: int) -> Core | None:
        """The nearest ahead (`way` 1) or behind (-1) in `lane`, counting those that aim at it."""
        rank = self._rank_of(core.x)
        if rank == len(self.order) or self.at(rank) is not core:
            rank = self.order.index(core)
        rank += way
        while 0 <= rank < len(self.order):
            other = self.at(rank)
            if other.right_lane <= lane <= other.left_lane or other.target_lane == lane:
                return other
            rank += way
        return None

    def near(self, core: Core, distance: float) -> list[Core]:
        """The others whose centres are within `distance` (m) along the road."""
        first, end = 0, len(self.order)
        if end > _FEW:
            first = self._rank_of(core.x - (distance + _STALENESS))
            end = self._rank_of(core.x + (distance + _STALENESS))
        found = []
        for rank in range(first, end):
            other = self.at(rank)
            if -distance <= other.x - core.x <= distance and other is not core:
                found.append(other)
        return found

    def _rank_of(self, x: float) -> int:
        """How many are behind `x`."""
        low, high = 0, len(self.order)
        while low < high:
            middle = (low + high) // 2
            if self.at(middle).x < x:
                low = middle + 1
            else:
                high = middle
        return low

"""Which leads to follow first. There are always more than can be afforded."""

from collections import Counter

from traffic.rare.learning.cover import Cover
from traffic.rare.learning.probes import Lead

_MOST_KEPT = 1500


class Leads:
    def __init__(self) -> None:
        self._waiting: list[Lead] = []
        self._letdowns: Counter[object] = Counter()
        self._taken = 0

    def add(self, leads: list[Lead]) -> None:
        self._waiting = (leads + self._waiting)[:_MOST_KEPT]

    def disappoint(self, lead: Lead) -> None:
        """Leads like this one, and less so those of its kind, now wait for the others."""
        self._letdowns[lead.hit, lead.signature] += 2
        self._letdowns[lead.hit, lead.signature[0]] += 1

    def take(self, count: int, cover: Cover) -> list[Lead]:
        """By turns the likeliest hit, the hit furthest from any route, and the nearest miss."""
        novelties = cover.novelty_of([lead.trace for lead in self._waiting]).tolist()
        pairs = [pair for pair in zip(self._waiting, novelties, strict=True) if pair[1] > 0.0]
        taken: list[Lead] = []
        while pairs and len(taken) < count:
            turn = self._taken % 4 if cover.laws else 0
            self._taken += 1

            def rank(at: int, turn: int = turn) -> tuple[float, ...]:
                lead, novelty = pairs[at]
                letdowns = sum(
                    self._letdowns[lead.hit, key] for key in (lead.signature, lead.signature[0])
                )
                twins = sum(lead.signature == other.signature for other in taken)
                merit = lead.score if not lead.hit else -novelty if turn == 1 else lead.energy
                return lead.hit == (turn == 3), letdowns + twins, merit

            taken.append(pairs.pop(min(range(len(pairs)), key=rank))[0])
        self._waiting = [lead for lead, _ in pairs]
        return taken

    def likeliest_energy(self) -> float | None:
        """Of the hits that were still waiting at the last look."""
        return min((lead.energy for lead in self._waiting if lead.hit), default=None)

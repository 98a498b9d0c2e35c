"""The drivers against which UN Regulation 157 judges a system, and two others from the field.

They follow the definitions of the European Commission's Joint Research Centre (ec-jrc/JRC-FSM).
This is not a certified implementation of the regulation.
"""

from traffic.agents.reference.fsm import FSM
from traffic.agents.reference.r157 import R157Careful, R157Rule
from traffic.agents.reference.rss import RSS

__all__ = ["FSM", "RSS", "R157Careful", "R157Rule"]

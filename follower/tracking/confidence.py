"""Is the path being followed the music being played?

A running test of the frontier's likelihood against par: the share of the frame's evidence that a
flexible path explains in the wrong piece too. Its log odds are capped both ways, so that it can
change its mind within a few notes.
"""

import math

PAR = 0.2
LINE_PAR = 0.14  # one voice gives less to go on, and a singer strays from the notes
LEARNING = 0.16  # log odds for each unit of evidence over par; more decides sooner, and flickers
MOST_ODDS = 6.0
LEAST_ODDS = -3.0
AWAITED_ODDS = 1.0  # for a player who begins where they were expected
JUMPED_ODDS = -0.5  # a new place must earn its trust
LOST_BELOW = -1.0
FOUND_ABOVE = 1.0
PROVEN_ODDS = 4.0


class Confidence:
    def __init__(self, single_line: bool) -> None:
        self._par = LINE_PAR if single_line else PAR
        self._odds = 0.0
        self.lost = False
        self.fit = 0.5  # the chance that the path fits the sound
        self.proven = False

    def expect(self, odds: float = 0.0) -> None:
        """Nothing is being played, so what went before says little about what comes."""
        self._odds = AWAITED_ODDS + odds

    def jump(self) -> None:
        self._odds = min(self._odds, JUMPED_ODDS)

    def update(self, gain: float, most: float) -> None:
        """`gain` is the frame's log likelihood, and `most` the best that any score could get."""
        odds = self._odds + LEARNING * (gain - self._par * most)
        self._odds = odds = min(MOST_ODDS, max(LEAST_ODDS, odds))
        self.lost = odds < (FOUND_ABOVE if self.lost else LOST_BELOW)
        self.fit = 1 / (1 + math.exp(-odds))
        self.proven = odds > PROVEN_ODDS

"""How much louder or softer than usual the soloist is playing."""

import math

from follower.features.grid import HOP_S

# A phrase, against the piece so far. Comparing the two cancels the microphone's gain.
PHRASE_S = 1.2
USUAL_S = 40.0
MOST_DB = 8.0  # the accompaniment never goes further than this from the score's level
VELOCITY_DB = 40  # General MIDI: ten times the velocity is this much louder


class Dynamics:
    def __init__(self) -> None:
        self._phrase_db = self._usual_db = 0.0
        self._heard_s = 0.0

    def hear(self, loudness_db: float) -> None:
        if loudness_db > -math.inf:
            self._heard_s += HOP_S
            self._phrase_db += (
                (loudness_db - self._phrase_db) * HOP_S / min(self._heard_s, PHRASE_S)
            )
            self._usual_db += (loudness_db - self._usual_db) * HOP_S / min(self._heard_s, USUAL_S)

    def gain(self, amount: float) -> float:
        """The factor for velocities. `amount` is from 0, for none, to 1."""
        difference_db = max(-MOST_DB, min(MOST_DB, self._phrase_db - self._usual_db))
        return float(10 ** (amount * difference_db / VELOCITY_DB))

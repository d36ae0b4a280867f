"""What one performance has to teach, and how several are combined into a Lesson."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mean, median

from follower.score import Score
from follower.tracking.lesson import TICKS_PER_QUARTER, Lesson

MOST_LEAN = 1.5
# How far performances are believed. Less is safer when the next one differs, and gains less.
_TRUST_IN_ONE, _TRUST_IN_SEVERAL = 0.75, 0.95
_DOUBT = 0.25  # a lean may turn out this share of itself larger or smaller
_LATEST = 7  # playings of a chord that count, so that an old habit is outgrown
_TRUST_IN_SOUND = 0.7
_TELLING_LEAN, _TELLING_FAINTNESS, _BARS_TOLD = 0.08, 0.35, 5


@dataclass(frozen=True)
class Impression:
    """A chord that was played several times has a row for each."""

    leans: list[tuple[int, float]]  # tick, and the log of its length over its share of the run
    unheard: list[tuple[int, int, float]]  # tick, written pitch, and 0 (clear) to 1

    def __post_init__(self) -> None:
        """It may come from a file."""
        sound = [abs(lean) <= MOST_LEAN and type(tick) is int for tick, lean in self.leans]
        sound += [0 <= share <= 1 and type(t) is type(p) is int for t, p, share in self.unheard]
        if not all(sound):
            raise ValueError("a figure is out of range")


def combine(impressions: Sequence[Impression]) -> Lesson:
    """The oldest comes first. Each has one vote on a chord, however often it played it."""
    leans: dict[int, list[float]] = defaultdict(list)
    unheard: dict[tuple[int, int], list[float]] = defaultdict(list)
    for impression in impressions:
        own_leans, own_unheard = defaultdict(list), defaultdict(list)
        for tick, lean in impression.leans:
            own_leans[tick].append(lean)
        for tick, pitch, share in impression.unheard:
            own_unheard[tick, pitch].append(share)
        for tick, values in own_leans.items():
            leans[tick].append(median(values))
        for note, values in own_unheard.items():
            unheard[note].append(median(values))
    timing = {}
    for tick, votes in leans.items():
        lean = _agreed(votes) * (_TRUST_IN_ONE if len(votes) == 1 else _TRUST_IN_SEVERAL)
        timing[tick] = lean, (_DOUBT * lean) ** 2
    faintness: dict[int, dict[int, float]] = defaultdict(dict)
    for (tick, pitch), votes in unheard.items():
        faintness[tick][pitch] = _TRUST_IN_SOUND * _agreed(votes)
    return Lesson(len(impressions), timing, dict(faintness))


def describe_lesson(lesson: Lesson, score: Score) -> str:
    if not lesson.performances:
        return "nothing"
    by_bar = defaultdict(list)
    for tick, (lean, _) in lesson.timing.items():
        by_bar[score.bar_at(tick / TICKS_PER_QUARTER).number].append(lean)
    clauses = [f"the timing of {len(by_bar)} bars"]
    for words, sign in (("more time", 1), ("less time", -1)):
        leans = {number: sign * mean(values) for number, values in by_bar.items()}
        strongest = sorted(leans, key=leans.__getitem__)[-_BARS_TOLD:]
        if told := [n for n in leans if n in strongest and leans[n] > _TELLING_LEAN]:
            clauses.append(f"{words} in bar {', '.join(told)}")
    shares = [share for chord in lesson.faintness.values() for share in chord.values()]
    faint = sum(share > _TELLING_FAINTNESS for share in shares)
    return "; ".join([*clauses, f"{faint} of {len(shares)} notes are hard to hear"])


def _agreed(votes: list[float]) -> float:
    """The median. The score breaks a tie, so that of two takes the odd one cannot pull it away."""
    votes = votes[-_LATEST:]
    return median(votes if len(votes) % 2 else [*votes, 0.0])

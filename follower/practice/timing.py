"""Where the player stopped, hesitated, rushed or dragged, judged against their own pace."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from follower.features.grid import FRAMES_PER_S
from follower.jit import Doubles
from follower.practice.findings import Finding, Kind, name_bars
from follower.practice.hearing import Hearing, Run, weighted_median

# A pause must exceed what is due by both a time and a ratio. Less takes a breath for a fault.
_HESITATION_S, _HESITATION_RATIO = 0.6, 1.8
_STOP_S, _STOP_RATIO = 1.5, 1.4
_FERMATA_S = 4.0
_HELD_S, _HELD_POWER = 2.5, 0.2  # the most it adds, and the power that is left well past its time
_RESTART_S = 0.7  # going back any sooner is a loop, not a stop
_PASSAGE_S, _PASSAGE_GAPS = 3.0, 4  # the least that has a tempo of its own
_CONTEXT_S, _LEAST_CONTEXT_S = 30.0, 12.0  # either side; and in all
_SLOW_PRACTICE = 0.25  # a run whose log pace is this far from the take's is so on purpose
# How far the log of a passage's pace must be from the context's: further for a free player.
_LEAST_CHANGE, _MOST_CHANGE, _SPREADS = 0.14, 0.18, 3.0
_MOST_UNEVEN = 1.35  # a note longer or shorter than this is phrasing, and counts no further
_DRAG_LEEWAY = 1.4  # holding back is more often meant than hurrying is
_ENDING_S = 4.0  # marked; slowing down here is no fault


class Gaps(NamedTuple):
    """From each chord of a run that was heard to the next."""

    chords: np.ndarray  # one more than there are gaps
    times_s: Doubles  # likewise
    marked_s: Doubles
    due_s: Doubles  # at the pace of the chords around
    flowing_s: Doubles  # as played, with pauses and fermatas taken out
    pause_s: Doubles  # 0 where there was none


def measure_gaps(hearing: Hearing, run: Run) -> Gaps:
    chords, times_s = run.chords[run.heard], run.times_s[run.heard]
    played_s, marked_s = np.diff(times_s), np.diff(run.marked_s[run.heard])
    due_s = marked_s * run.pace[run.heard][:-1]
    over_s, fermata = played_s - due_s, hearing.reference.chords["fermata"][chords[:-1]]
    paused = (over_s > _HESITATION_S) & (played_s > _HESITATION_RATIO * due_s)
    paused |= (over_s > _STOP_S) & (played_s > _STOP_RATIO * due_s)
    long = paused.copy()
    # Many scores leave their fermatas out. A note that is kept up at full strength is meant.
    for index in np.flatnonzero(paused & (over_s < _HELD_S)):
        paused[index] = not _is_held(hearing, times_s[index], due_s[index], over_s[index])
    paused &= ~fermata | (over_s > _FERMATA_S + due_s)
    return Gaps(
        chords, times_s, marked_s, due_s, np.where(long | fermata, due_s, played_s), over_s * paused
    )


def _is_held(hearing: Hearing, start_s: float, due_s: float, over_s: float) -> bool:
    def power(from_s: float, to_s: float) -> float:
        first, last = (round((start_s + at_s) * FRAMES_PER_S) for at_s in (from_s, to_s))
        return float(hearing.sound.power[first : last + 1].mean())

    return power(due_s + 0.2 * over_s, due_s + 0.45 * over_s) > _HELD_POWER * power(0, due_s)


def judge_timing(hearing: Hearing) -> list[Finding]:
    findings = list(_restarts(hearing))
    paces = np.log(np.concatenate([run.pace for run in hearing.runs]))
    for run in hearing.runs:
        gaps, own = measure_gaps(hearing, run), float(np.median(np.log(run.pace)))
        whole = float(np.median(paces))
        settled = whole if abs(whole - own) < _SLOW_PRACTICE else own
        findings += [*_pauses(hearing, gaps), *_changes_of_pace(hearing, gaps, settled)]
    return findings


def _restarts(hearing: Hearing) -> Iterator[Finding]:
    for run, after in pairwise(hearing.runs):
        chord = hearing.reference.chords[run.chords[-1]]
        start_s, end_s = float(run.times_s[-1]), float(after.times_s[0])
        pause_s = end_s - start_s - float(chord["gap_s"] * run.pace[-1])
        if after.jumped and chord["following"] and pause_s > _RESTART_S:
            bar, resumed = hearing.bar_of(run.chords[-1]), hearing.bar_of(after.chords[0])
            way = "back" if resumed.written <= bar.written else "on"
            text = f"Stopped in bar {bar.number} and went {way} to bar {resumed.number}"
            yield Finding("stopped", bar.written, bar.written, start_s, end_s, pause_s, text)


def _pauses(hearing: Hearing, gaps: Gaps) -> Iterator[Finding]:
    for index in np.flatnonzero(gaps.pause_s):
        pause_s, bar = float(gaps.pause_s[index]), hearing.bar_of(gaps.chords[index])
        kind: Kind = "stopped" if pause_s > _STOP_S else "hesitated"
        if kind == "stopped" or not _in_ending(hearing, gaps.chords[index]):
            text = f"{kind.capitalize()} for {pause_s:.1f} s in bar {bar.number}"
            start_s, end_s = gaps.times_s[index : index + 2].tolist()
            yield Finding(kind, bar.written, bar.written, start_s, end_s, pause_s, text)


def _changes_of_pace(hearing: Hearing, gaps: Gaps, settled: float) -> Iterator[Finding]:
    """`settled` is the log of the pace to judge by where the run itself is too short to tell."""
    even_s = gaps.flowing_s.clip(gaps.due_s / _MOST_UNEVEN, gaps.due_s * _MOST_UNEVEN)
    played_s, marked_s = (np.append(0, np.cumsum(s)) for s in (even_s, gaps.marked_s))
    starts = np.arange(len(played_s))
    ends = np.maximum(np.searchsorted(played_s, played_s + _PASSAGE_S), starts + _PASSAGE_GAPS)
    starts, ends = starts[ends < len(played_s)], ends[ends < len(played_s)]
    if played_s[-1] < 3 * _PASSAGE_S or not len(starts):
        return
    pace = np.log((played_s[ends] - played_s[starts]) / (marked_s[ends] - marked_s[starts]))
    weights, own = gaps.flowing_s[starts], np.log(gaps.flowing_s / gaps.marked_s)
    usual, change = np.zeros((2, len(starts)))
    for k, end in enumerate(ends):
        near = np.abs(played_s[starts] - played_s[k]) < _CONTEXT_S
        near &= (ends <= k + 1) | (starts >= end - 1)
        lacking_s = max(1e-3, _LEAST_CONTEXT_S - weights[near].sum())
        usual[k] = weighted_median(
            np.append(pace[near], settled), np.append(weights[near], lacking_s)
        )
        # One long note is not a tempo: most of the passage's notes must lean the same way.
        typical = np.median(own[k:end]) - usual[k]
        change[k] = np.median([0, pace[k] - usual[k], 1.3 * typical])
    spread = weighted_median(np.abs(pace - usual), weights)
    limit = np.clip(_SPREADS * 1.5 * spread, _LEAST_CHANGE, _MOST_CHANGE)
    kinds: dict[Kind, np.ndarray] = {
        "rushed": change < -limit,
        "dragged": change > _DRAG_LEEWAY * limit,
    }
    for kind, flagged in kinds.items():
        covered = np.zeros(len(played_s) + 1, bool)
        for start, end in zip(starts[flagged], ends[flagged], strict=True):
            covered[start + 1 : end + 1] = True
        for start, end in np.flatnonzero(np.diff(covered)).reshape(-1, 2):
            if kind == "dragged" and _in_ending(hearing, gaps.chords[end]):
                continue
            due_s = np.exp(usual[start]) * (marked_s[end] - marked_s[start])
            percent = 100 * float(due_s / (played_s[end] - played_s[start]) - 1)
            first, last = hearing.bar_of(gaps.chords[start]), hearing.bar_of(gaps.chords[end - 1])
            text = (
                f"{kind.capitalize()} in {name_bars(first, last)}: {abs(percent):.0f}% "
                f"{'faster' if kind == 'rushed' else 'slower'} than the music around it"
            )
            start_s, end_s = gaps.times_s[[start, end]].tolist()
            span = sorted((first.written, last.written))
            yield Finding(kind, span[0], span[1], start_s, end_s, percent, text)


def _in_ending(hearing: Hearing, chord: int) -> bool:
    marked_s = hearing.reference.chords["seconds"]
    return bool(marked_s[-1] - marked_s[chord] < _ENDING_S)

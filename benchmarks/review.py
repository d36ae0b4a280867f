"""The review: how many planted faults it finds, and how often it speaks up on untouched takes.

python -m benchmarks.review CORPUS [SET...]

Faults are edited into the corpus's own sound, at its true onsets. Each take gets a passage of 6 s
made 30% faster and a stop of 3 s; a single line also gets three notes 30 cents flat and three
notes one or two semitones off. A finding counts if it is of the right kind at the right time.
"""

from collections import Counter
from itertools import pairwise

import numpy as np
import soxr

import follower
from benchmarks.corpus import Case, corpus_parser, read_cases
from follower.engine import choose_parts
from follower.features.grid import RATE
from follower.offline.sound import gather_sound, read_sound
from follower.practice.hearing import hear_take
from follower.practice.review import Review, review_take

SETS = ("chorale", "flute", "duo", "salon")
RUSH, RUSH_S, STOP_S, FLAT_SEMITONES = 1.3, 6.0, 3.0, -0.3
NOTES_OF_A_KIND, SHORTEST_NOTE_S = 3, 0.2
FADE = np.linspace(0, 1, RATE // 200, dtype=np.float32)
SEEDS = 2
IN_TUNE_CENTS = 10


def review(case: Case, samples: np.ndarray) -> Review:
    score = follower.load_score(case.score)
    sound = gather_sound(case.name, [samples], RATE, len(samples) / RATE)
    return review_take(hear_take(score, choose_parts(score, case.solo or ()), sound))


def plant(samples: np.ndarray, onsets_s: np.ndarray, single_line: bool, rng) -> tuple:
    """Gives the new samples, and of each fault its kind, start, end, and start before the edits."""
    lengths_s = np.diff(onsets_s)
    first = rng.choice(np.flatnonzero(onsets_s < onsets_s[-1] - RUSH_S - 2)[1:])
    rushed = range(first, np.searchsorted(onsets_s, onsets_s[first] + RUSH_S))
    free = [k for k in rng.permutation(len(lengths_s) - 2) + 1 if k not in rushed]
    kinds = dict.fromkeys(rushed, "rushed") | {free.pop(): "stopped"}
    for kind in ("flat", "wrong") * NOTES_OF_A_KIND * single_line:
        apart = (k for k in free if not {k - 1, k, k + 1} & kinds.keys())
        if note := next((k for k in apart if lengths_s[k] >= SHORTEST_NOTE_S), None):
            kinds[note] = kind
    edges = [0, *np.round(onsets_s * RATE).astype(int), len(samples)]
    pieces, faults, clock_s = [], [], 0.0
    for k, (start, end) in enumerate(pairwise(edges), -1):
        piece, kind = samples[start:end].copy(), kinds.get(k)
        if kind == "rushed":
            piece = piece[: round(len(piece) / RUSH)]
        elif kind in ("flat", "wrong"):
            semitones = FLAT_SEMITONES if kind == "flat" else rng.choice([-2, -1, 1, 2])
            piece = soxr.resample(piece, RATE * 2 ** (semitones / 12), RATE)
        if kind:
            piece[-len(FADE) :] *= FADE[::-1][-len(piece) :]
        if k - 1 in kinds:
            piece[: len(FADE)] *= FADE[: len(piece)]
        if kind == "stopped":
            piece = np.append(piece, rng.normal(0, samples.std() / 300, round(STOP_S * RATE)))
        pieces.append(piece)
        began_s, clock_s = clock_s, clock_s + len(piece) / RATE
        if kind == "rushed" and k > first:
            began_s = faults.pop()[1]
        if kind:
            faults.append((kind, began_s, clock_s, start / RATE))
    return np.concatenate(pieces).astype(np.float32), faults


def is_found(fault: tuple, reviewed: Review) -> bool:
    kind, start_s, end_s, _ = fault
    return any(
        f.kind == kind
        and min(f.end_s, end_s) - max(f.start_s, start_s)
        > 0.3 * (min(end_s - start_s, f.end_s - f.start_s))
        for f in reviewed.findings
    )


def main() -> None:
    parser = corpus_parser(__doc__)
    parser.add_argument("sets", nargs="*", default=SETS)
    arguments = parser.parse_args()
    all_planted, all_found = Counter(), Counter()
    for name in arguments.sets:
        planted, found, alarms, notes, minutes = Counter(), Counter(), Counter(), 0, 0.0
        in_tune = []
        for number, case in enumerate(read_cases(arguments.corpus, [name])):
            samples, onsets_s = read_sound(case.audio).samples, np.unique(case.anchors()[:, 0])
            clean = review(case, samples)
            alarms.update(finding.kind for finding in clean.findings)
            notes, minutes = notes + len(clean.notes), minutes + clean.seconds / 60
            for seed in range(SEEDS):
                rng = np.random.default_rng([number, seed])
                edited, faults = plant(samples, onsets_s, clean.single_line, rng)
                reviewed = review(case, edited)
                planted.update(fault[0] for fault in faults)
                found.update(fault[0] for fault in faults if is_found(fault, reviewed))
                for fault in (fault for fault in faults if fault[0] == "flat"):
                    before = min(clean.notes, key=lambda note: abs(note.start_s - fault[3]))
                    if before.cents is not None and abs(before.cents) <= IN_TUNE_CENTS:
                        in_tune.append(is_found(fault, reviewed))
        print(
            f"{name}: found", ", ".join(f"{k} {found[k]}/{n}" for k, n in sorted(planted.items()))
        )
        print(
            f"  untouched, {minutes:.1f} min and {notes} single notes:", dict(alarms.most_common())
        )
        print(f"  flat, where the note was in tune before: {sum(in_tune)}/{len(in_tune)}")
        all_planted, all_found = all_planted + planted, all_found + found
    print(f"found {all_found.total()} of {all_planted.total()}")


if __name__ == "__main__":
    main()

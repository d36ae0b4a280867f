"""Learning: the judge's figures without and with a lesson.

python -m benchmarks.learning CORPUS [salon] [duo] [bad]

salon  Each take is followed after learning from the other pianist's.
duo    Each is followed after learning from a simulated earlier take by the same player: its true
       onsets with timing noise, rendered again in another room. Needs FluidSynth and a SoundFont.
bad    The duos again, with a second earlier take whose timing is wild.
"""

import numpy as np
from scipy import signal

import follower
from benchmarks import build_corpus, judge
from benchmarks.adapters.product import midi_of
from benchmarks.corpus import Case, corpus_parser, follow, read_cases
from follower.engine import choose_parts
from follower.offline.sound import Sound, gather_sound, read_sound
from follower.practice.impression import Impression, combine
from follower.practice.learning import study

# Standard deviations: of the log of the whole tempo, of a drift over some ten notes, of each gap.
TEMPO, DRIFT, GAP, WILD_GAP = 0.08, 0.04, 0.05, 0.3
JITTER_S = 0.01
ROOM = {"rt60": 1.2, "direct_db": 3, "snr_db": 30, "band": [120, 8000]}


def earlier_take(case: Case, gap_noise: float, seed: int) -> Sound:
    rng, anchors, score = (
        np.random.default_rng(seed),
        case.anchors(),
        follower.load_score(case.score),
    )
    count, (part,) = len(anchors) - 1, choose_parts(score, case.solo)
    drift = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.normal(0, DRIFT, count))
    gaps_s = np.diff(anchors[:, 0]) * np.exp(
        rng.normal(0, TEMPO) + drift + rng.normal(0, gap_noise, count)
    )
    times_s = np.sort(np.cumsum([1, *gaps_s]) + rng.normal(0, JITTER_S, count + 1))
    clock = [*anchors[:, 1], anchors[-1, 1] + 2], [*times_s, times_s[-1] + 1.5]
    notes = []
    for note in part.notes:
        start_s, end_s = np.interp([note.quarter, note.quarter + note.length], *clock)
        notes.append(build_corpus.Note(start_s, max(start_s + 0.05, end_s - 0.03), note.pitch, 80))
    take = build_corpus.Take(notes, [], [])
    dry = build_corpus.synthesise(take, judge.SPEAKER_FONT, part.program, 0, 10)
    wet = np.float32(build_corpus.record(dry, take, ROOM, rng))
    return gather_sound(case.name, [wet], build_corpus.RATE, len(wet) / build_corpus.RATE)


def impression(case: Case, sound: Sound) -> Impression:
    score = follower.load_score(case.score)
    return study(score, choose_parts(score, case.solo or ()), sound)


def figures(case: Case, impressions: list[Impression]) -> dict:
    score, truth = follower.load_score(case.score), case.anchors()
    trace = follow(score, *case.sound(), case.solo, lesson=combine(impressions))
    errors = np.abs(judge.arrival_errors(trace.clock, trace.quarter, truth))
    result = {"in50": np.mean(errors <= 0.05), "in100": np.mean(errors <= 0.1)}
    result["error_ms"] = 1000 * np.median(errors)
    if case.solo:
        sent = midi_of(trace.events)
        played = judge.judge_accompaniment(
            sent, judge.accompaniment_of(case.score, case.solo), truth
        )
        result |= {key: played[key] for key in ("sync50", "sync100")}
    return result


def main() -> None:
    parser = corpus_parser(__doc__)
    parser.add_argument("trials", nargs="*", default=["salon", "duo", "bad"])
    arguments = parser.parse_args()
    for trial in arguments.trials:
        cases = read_cases(arguments.corpus, ["salon" if trial == "salon" else "duo"])
        before, after = [], []
        for index, case in enumerate(cases):
            if trial == "salon":
                sounds = [read_sound(cases[index ^ 1].audio)]
            else:
                noises = [GAP, WILD_GAP] if trial == "bad" else [GAP]
                sounds = [
                    earlier_take(case, noise, 2 * index + k) for k, noise in enumerate(noises)
                ]
            before.append(figures(case, []))
            after.append(figures(case, [impression(case, sound) for sound in sounds]))
        judge.show(judge.summarise(f"{trial}, before", before))
        judge.show(judge.summarise(f"{trial}, after", after))
        key = "in50" if trial == "salon" else "sync50"
        gains = np.array([new[key] - old[key] for old, new in zip(before, after, strict=True)])
        print(f"  {key} rose in {np.sum(gains > 0)} cases and fell in {np.sum(gains < 0)}")


if __name__ == "__main__":
    main()

"""When do the pages turn? python -m benchmarks.page_turns CORPUS

A page break is put at the first bar line after each 30 s of the performance (in a rehearsal, of
the score at its marked tempo).
"""

import numpy as np

import follower
from benchmarks import judge
from benchmarks.corpus import Case, corpus_parser, during, follow, for_each, read_cases

PAGE_S = 30
EARLIEST_S, LATEST_S = -3.0, 0.3  # from the first note of the new page


def breaks_of(score: follower.Score, times: np.ndarray, quarters: np.ndarray) -> list:
    """The bars that begin pages 2, 3 and so on."""
    bars, last_s = [], times[0]
    for bar in score.bars:
        at_s = np.interp(bar.quarter, quarters, times)
        if at_s - last_s >= PAGE_S and bar.quarter <= quarters[-1]:
            bars.append(bar)
            last_s = at_s
    return bars


def run(case: Case, score: follower.Score, bars: list):
    settings = {"pages": {"breaks": [bar.number for bar in bars]}}
    return follow(score, *case.sound(), case.solo, settings)


def turns(case: Case) -> tuple[list[float], int]:
    """How long after the new page's first note each turn came, and the count of false turns."""
    score, (times, quarters, _) = follower.load_score(case.score), case.anchors().T
    bars = breaks_of(score, times, quarters)
    onsets = np.unique([note.quarter for part in score.parts for note in part.notes])
    made = [e for e in run(case, score, bars).events if isinstance(e, follower.PageEvent)]
    delays = []
    for page, bar in enumerate(bars, 2):
        first_s = np.interp(onsets[np.searchsorted(onsets, bar.quarter - 1e-6)], quarters, times)
        turned = [e.time for e in made if (e.previous, e.page) == (page - 1, page)]
        delays.append(turned[0] - first_s if turned else np.inf)
    return delays, len(made) - int(np.isfinite(delays).sum())


def right_page(case: Case) -> float:
    """The share of playing time with the player's page showing, or the next within its lead."""
    score = follower.load_score(case.score)
    ends = np.linspace(0, score.end_quarter, 2000)
    bars = breaks_of(score, np.array([score.quarter_to_seconds(q) for q in ends]), ends)
    trace, starts, right = run(case, score, bars), [bar.quarter for bar in bars], []
    for anchors in judge.runs_of(case.anchors()):
        playing = during(trace, anchors)
        clock, shown = trace.clock[playing], trace.page[playing]
        # Past the end of a run, the player is taken to go on at the same pace.
        pace = np.ptp(anchors[:, 1]) / np.ptp(anchors[:, 0])
        times = np.append(anchors[:, 0], anchors[-1, 0] + 10)
        quarters = np.append(anchors[:, 1], anchors[-1, 1] + 10 * pace)
        earliest, latest = (
            1 + np.searchsorted(starts, np.interp(clock - delay_s, times, quarters), "right")
            for delay_s in (LATEST_S, EARLIEST_S)
        )
        right += list((shown >= earliest) & (shown <= latest))
    return float(np.mean(right))


def main() -> None:
    corpus = corpus_parser(__doc__).parse_args().corpus
    cases = read_cases(corpus, ["concert", "salon", "violin"])
    results = for_each(turns, cases)
    for case, (delays, false) in zip(cases, results, strict=True):
        missed = [round(float(d), 2) for d in delays if not EARLIEST_S <= d <= LATEST_S]
        if missed or false:
            print(f"{case.name}: out of time {missed}, {false} false")
    delays = np.concatenate([delays for delays, _ in results])
    timely = np.mean((delays >= EARLIEST_S) & (delays <= LATEST_S))
    print(f"{len(delays)} turns: {timely:.1%} in time, median {np.median(delays):.2f} s,", end=" ")
    print(f"{sum(false for _, false in results)} false")
    shares = for_each(right_page, read_cases(corpus, ["rehearsal"]))
    print(f"rehearsal: the right page for {np.mean(shares):.1%} of the playing time")


if __name__ == "__main__":
    main()

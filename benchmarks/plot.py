"""Draw cases: python -m benchmarks.plot CORPUS OUT.png CASE ... [--roll FROM_S TO_S]

Each gets the tracked position against the truth, or with --roll, the accompaniment as it was played
against the soloist and against where it belonged. Needs matplotlib.
"""

from pathlib import Path

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

import follower
from benchmarks import judge
from benchmarks.corpus import Case, Trace, corpus_parser, follow, read_cases

COLOURS = {"following": "#1c5fb0", "waiting": "#b5b5b5", "lost": "#d1372c"}


def draw_position(axes: Axes, case: Case, trace: Trace) -> None:
    anchors = case.anchors()
    axes.plot(*anchors[:, :2].T, "o", color="#f5c26b", markersize=6, label="notes played")
    for state, colour in COLOURS.items():
        now = trace.state == state
        axes.plot(trace.clock[now], trace.quarter[now], ".", color=colour, markersize=1.2)
        axes.plot([], [], color=colour, label=state)
    axes.set_ylabel("place in the score (quarter notes)")


def draw_roll(axes: Axes, case: Case, score: follower.Score, trace: Trace) -> None:
    for run in judge.runs_of(case.anchors()):
        for part in score.parts:
            notes = np.array([n for n in part.notes if run[0, 1] <= n.quarter <= run[-1, 1]])
            starts, ends = (
                np.interp(q, run[:, 1], run[:, 0]) for q in (notes[:, 0], notes[:, :2].sum(1))
            )
            if part.name in case.solo:
                axes.hlines(notes[:, 2], starts, ends - 0.02, "#e8a33d", linewidth=4)
            else:
                axes.plot(starts, notes[:, 2], "|", color="black", markersize=9)
    struck = {}
    for event in (event for event in trace.events if isinstance(event, follower.MidiEvent)):
        heard_s, message = event.time + judge.LATENCY, event.message
        if message.type == "note_on":
            struck[message.note] = heard_s
        elif message.type == "note_off" and message.note in struck:
            start_s = struck.pop(message.note)
            axes.hlines(message.note, start_s, heard_s - 0.02, COLOURS["following"], linewidth=3)
    axes.plot([], [], color="#e8a33d", label="soloist")
    axes.plot([], [], color=COLOURS["following"], label="accompaniment")
    axes.plot([], [], "|", color="black", label="where it belonged")
    axes.set_ylabel("MIDI pitch")


def main() -> None:
    parser = corpus_parser(__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("cases", nargs="+", help="such as rehearsal/mozart-piano")
    parser.add_argument("--roll", type=float, nargs=2, metavar=("FROM_S", "TO_S"))
    args = parser.parse_args()
    cases = [case for case in read_cases(args.corpus) if case.name in args.cases]
    size = (18 if args.roll else 11, 4 * len(cases))
    figure, rows = pyplot.subplots(len(cases), figsize=size, squeeze=False, layout="tight")
    for case, (axes,) in zip(cases, rows, strict=True):
        score = follower.load_score(case.score)
        trace = follow(score, *case.sound(), case.solo)
        if args.roll:
            draw_roll(axes, case, score, trace)
            axes.set_xlim(args.roll)
        else:
            draw_position(axes, case, trace)
        axes.set(title=case.name, xlabel="seconds")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
    figure.savefig(args.out, dpi=90)


if __name__ == "__main__":
    main()

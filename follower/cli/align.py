"""``follower align``."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from follower.cli.scores import find_score
from follower.cli.terminal import ProgressLine, clock_time, printable, warn
from follower.errors import FollowerError
from follower.score import Score, bundled_scores

SUMMARY = "line up two recordings, two scores, or one of each"

_EXACT_OPTIONS = ("distance", "steps", "weights", "band", "itakura", "subsequence")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "follower align A B [options]"
    parser.add_argument("a", metavar="A", help="a recording or a score")
    parser.add_argument("b", metavar="B", help="likewise")
    add = parser.add_argument_group("files").add_argument
    add("--csv", metavar="FILE", type=Path, help="seconds in A and in B; - prints them")
    add("--labels", metavar="FILE", type=Path, help="Audacity labels for the recording, or for B")
    add("--plot", metavar="FILE", type=Path, help="the path, as PNG")
    add("--midi-file", metavar="FILE", type=Path, help="the score, retimed to the other side")
    add = parser.add_argument_group("exact warping, in place of coarse to fine").add_argument
    add("--exact", action="store_true", help="each option below implies this")
    add("--distance", choices=("cosine", "euclidean", "manhattan"))
    add("--steps", choices=("plain", "p0", "p1"), help="the step pattern")
    add("--weights", nargs=3, type=float, metavar="W", help="of a step in both, in B, and in A")
    add("--band", type=float, metavar="SECONDS", help="the radius of a Sakoe-Chiba band")
    add("--itakura", type=float, metavar="SLOPE", help="the steepest side of a parallelogram")
    add("--subsequence", action="store_true", default=None, help="find all of A somewhere in B")


def run(arguments: argparse.Namespace) -> int:
    from follower.live.saving import check_outputs, save
    from follower.offline import exports
    from follower.offline.alignment import align, open_side

    names = arguments.a, arguments.b
    paths = [find_score(name) if name in bundled_scores() else Path(name) for name in names]
    printing = arguments.csv == Path("-")
    csv = None if printing else arguments.csv
    outputs = [p for p in (csv, arguments.labels, arguments.plot, arguments.midi_file) if p]
    check_outputs(outputs, paths)
    if arguments.plot and arguments.plot.suffix.lower() != ".png":
        raise FollowerError(f"cannot save {arguments.plot}: a plot is PNG; end its name in .png")
    a, b = map(open_side, paths)
    score = a if isinstance(a, Score) else b if isinstance(b, Score) else None
    if arguments.midi_file and score is None:
        raise FollowerError("--midi-file retimes a score, and both are recordings; leave it out")
    with ProgressLine() as progress:
        alignment = align(a, b, exact=_exact(arguments), progress=progress, warn=warn)
    retime = alignment.a_to_b if score is a else alignment.b_to_a
    if csv:
        save(csv, exports.to_csv(alignment))
    if arguments.labels:
        labels = exports.bar_labels(score, retime) if score else exports.time_labels(alignment)
        save(arguments.labels, labels)
    if arguments.plot:
        save(arguments.plot, exports.plot_png(alignment, paths[0].name, paths[1].name))
    if arguments.midi_file and score:
        save(arguments.midi_file, exports.retimed_midi(score, retime))
    if printing:
        sys.stdout.write(exports.to_csv(alignment).decode())
        return 0
    span_a, span_b = (
        f"{clock_time(seconds[0])} to {clock_time(seconds[-1])}"
        for seconds in (alignment.seconds_a, alignment.seconds_b)
    )
    print(f"A from {span_a} is B from {span_b}")
    print(f"B is {alignment.semitones:+} semitones and {round(alignment.cents):+} cents from A")
    for path in outputs:
        print(printable(f"Saved {path}"))
    if not outputs:
        print("To keep the alignment, add --csv, --labels, --plot or --midi-file")
    return 0


def _exact(arguments: argparse.Namespace) -> dict[str, Any] | None:
    from follower.features.grid import HOP_S
    from follower.offline.alignment import EXACT_FRAMES

    given = {name: getattr(arguments, name) for name in _EXACT_OPTIONS}
    options = {name: value for name, value in given.items() if value is not None}
    if "band" in options:
        if not options["band"] >= 0:
            raise FollowerError(f"--band is {options['band']}; give 0 or more seconds")
        options["band"] /= EXACT_FRAMES * HOP_S
    return options if options or arguments.exact else None

"""A review as one HTML page, which holds its own style, script and sound."""

from __future__ import annotations

import base64
import hashlib
import io
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

import numpy as np

from follower.features.grid import RATE
from follower.offline.sound import Sound
from follower.practice import charts
from follower.practice.charts import playing
from follower.practice.review import BarReview, Review
from follower.practice.takes import Take

_STYLE, _SCRIPT = (
    Path(__file__).with_name(f"report.{e}").read_text("utf-8") for e in ("css", "js")
)
_MOST_EARLIER = 5
_MP3_COMPRESSION = 0.75  # about 48 kbit/s
_LEAD_IN_S, _LEAD_OUT_S = 1.5, 1.0  # heard either side of a finding


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


_POLICY = (
    f"default-src 'none'; style-src {_digest(_STYLE)}; script-src {_digest(_SCRIPT)}; "
    "media-src data:; img-src data:"
)


def render_report(review: Review, take: Take, earlier: Sequence[Take], sound: Sound) -> bytes:
    title, when = escape(review.title), f"{take.made.day} {take.made:%B %Y, %H:%M}"
    page = f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,"><title>{title}: review</title><style>{_STYLE}</style></head>
<body><main><h1>{title}</h1>
<p class="faint">{escape(", ".join(review.parts))} · {when} · {_clock(review.seconds)}</p>
{"".join(_sections(review, earlier[-_MOST_EARLIER:]))}
</main><footer><audio controls src="data:audio/mpeg;base64,{_encode(sound)}"></audio></footer>
<script>{_SCRIPT}</script></body></html>
"""
    return page.encode(errors="replace")


def _sections(review: Review, earlier: Sequence[Take]) -> Iterator[str]:
    if not review.sure:
        yield (
            '<p class="doubt">Much of this take does not match the score. Check that it is the '
            "right piece and part; what follows may be wrong.</p>"
        )
    yield _figures(review)
    yield "<h2>What to work on</h2>"
    if review.passages:
        items = (
            f"<li><button {playing(p.start_s - _LEAD_IN_S, p.end_s + _LEAD_OUT_S)}>"
            f"{escape(p.text)}</button></li>"
            for p in review.passages
        )
        yield f'<ol class="passages">{"".join(items)}</ol>'
    else:
        yield "<p>No passage stands out.</p>"
    curves = [dict(take.summary.tempos) for take in earlier if take.summary]
    keys = {"own": "this take", "marked": "marked"} | (
        {"earlier": "earlier takes"} if curves else {}
    )
    found = {finding.kind for finding in review.findings}
    keys |= {kind: kind for kind in ("rushed", "dragged", "hesitated", "stopped") if kind in found}
    yield _heading("Tempo", "Quarter notes a minute in each bar, with pauses left out.", keys)
    yield charts.tempo_chart(review, curves)
    if review.single_line:
        keys = {"good": "in tune", "flat": "flat or sharp", "wrong": "wrong", "missed": "not heard"}
        yield _heading("Intonation", "Cents from your own tuning, note by note.", keys)
        yield charts.intonation_chart(review)
    yield _heading("Dynamics", "Decibels from your middling bar, as the microphone heard it.", {})
    yield charts.dynamics_chart(review)
    keys = {"faulty": "has a finding", "stopped": "stopped here"}
    yield _heading(
        "Bars", "How often you played each. Click to hear it, and again for the next time.", keys
    )
    faulty = {bar for f in review.findings for bar in range(f.first_bar, f.last_bar + 1)}
    yield f'<div class="bars">{"".join(_bar(bar, bar.bar in faulty) for bar in review.bars)}</div>'
    yield "<h2>Everything found</h2>"
    if not review.single_line:
        yield '<p class="faint">In chords, single notes are not judged: only time and loudness.</p>'
    items = (
        f"<li><button {playing(f.start_s - _LEAD_IN_S, f.end_s + _LEAD_OUT_S)}>"
        f"<time>{_clock(f.start_s)}</time>{escape(f.text)}</button></li>"
        for f in review.findings
    )
    yield f'<ul class="findings">{"".join(items)}</ul>' if review.findings else "<p>Nothing.</p>"


def _figures(review: Review) -> str:
    semitones = round(review.tuning_cents / 100)
    hertz = 440 * 2 ** ((review.tuning_cents - 100 * semitones) / 1200)
    way = f"semitone{'s' * (abs(semitones) > 1)} {'above' if semitones > 0 else 'below'} the score"
    stops = sum(bar.stops for bar in review.bars)
    figures = [
        (f"{review.bpm:.0f}" if review.bpm else "?", f"a minute; marked {review.marked_bpm:.0f}"),
        (f"{review.clean_share:.0%}", "of bars with no finding"),
        (str(stops), "stop" if stops == 1 else "stops"),
        (f"A={hertz:.0f}", f"and {abs(semitones)} {way}" if semitones else "your tuning"),
    ]
    cells = (f"<p><strong>{value}</strong>{words}</p>" for value, words in figures)
    return f'<div class="figures">{"".join(cells)}</div>'


def _heading(title: str, words: str, keys: dict[str, str]) -> str:
    legend = "".join(f'<span><i class="{style}"></i>{name}</span>' for style, name in keys.items())
    return f'<h2>{title}</h2><p class="faint legend"><span>{words}</span>{legend}</p>'


def _bar(bar: BarReview, faulty: bool) -> str:
    spans = " ".join(f"{start_s:.2f} {end_s:.2f}" for start_s, end_s in bar.plays)
    action = f'data-play="{spans}"' if spans else "disabled"
    stops = '<i class="stopped"></i>' * bool(bar.stops)
    return (
        f'<button class="{"faulty" * faulty}" {action}>{escape(bar.number)}'
        f"<small>{len(bar.plays)}&times;{stops}</small></button>"
    )


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"


def _encode(sound: Sound) -> str:
    """MP3 plays in every browser, and at a constant rate it can be sought in exactly."""
    import soundfile

    gain, coded = np.float32(0.9 / np.abs(sound.samples).max()), io.BytesIO()
    with soundfile.SoundFile(
        coded,
        "w",
        RATE,
        1,
        format="MP3",
        compression_level=_MP3_COMPRESSION,
        bitrate_mode="CONSTANT",
    ) as file:
        for start in range(0, len(sound.samples), RATE):
            file.write(gain * sound.samples[start : start + RATE])
    return base64.b64encode(coded.getvalue()).decode()

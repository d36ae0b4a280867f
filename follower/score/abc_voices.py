"""ABC, rewritten as one plain tune a voice.

Verovio reads a single voice, and loses voltas, jumps, the length of chords and the beat of a
tempo, so those are taken out or spelled out here.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from fractions import Fraction

from follower.errors import FollowerError
from follower.score import limits
from follower.score.repeats import Signs, read_passes
from follower.score.text import clean_text

_FIELD = re.compile(r"([A-Za-z]):(?![|:])\s*(.*)")
_LENGTH = r"\d{0,3}/{0,4}\d{0,3}"
_NOTE = rf"([_=^]{{0,2}}[A-Ga-g][,']*)({_LENGTH})"
_PASSES = r"\d{1,2}(?:[,-]\d{1,2})*"
_TOKEN = re.compile(
    rf"""\[(?P<field>[A-Za-z]):(?P<value>[^\]]*)\]
    | "(?P<words>[^"]*)" | !(?P<mark>[^!\s|]+)! | \+(?P<old_mark>[^+\s|]+)\+
    | (?P<line>:*\[?\|[|\]]*:*|::+)(?P<passes>{_PASSES})? | \[(?P<bracket>{_PASSES})
    | \[(?P<chord>[^\]\[|]+)\](?P<length>{_LENGTH})
    | [ZX](?P<resting>\d{{0,6}}) | (?P<note>[A-Ga-gzx]) | .""",
    re.VERBOSE,
)
_JUMP_MARKS = {"S": "segno", "O": "coda", "dacoda": "to coda", "dacapo": "D.C."}


@dataclass
class Voice:
    name: str = ""
    program: int | None = None
    semitones: int = 0
    lines: list[str] = field(default_factory=list)
    signs: list[Signs] = field(default_factory=lambda: [Signs()])  # the last bar is still open
    music: str = ""  # the line being written
    bar_has_notes: bool = False

    def end_bar(self) -> None:
        if self.bar_has_notes:
            self.music += "|"
            self.signs.append(Signs(passes=self.signs[-1].passes))
            self.bar_has_notes = False
            limits.check_count(len(self.signs), limits.MAX_BARS, "bars")

    def end_line(self) -> None:
        """Verovio ends a bar with its line, so an open bar waits for the next."""
        done, line, self.music = self.music.rpartition("|")
        if line:
            self.lines.append(done + line)


@dataclass
class Tune:
    title: str = ""
    header: dict[str, str] = field(default_factory=dict)
    voices: dict[str, Voice] = field(default_factory=dict)
    tempos: dict[int, float] = field(default_factory=dict)  # by bar
    warnings: list[str] = field(default_factory=list)

    def text(self, voice: Voice) -> str:
        header = [f"{key}:{self.header[key]}" for key in "MLK" if key in self.header]
        return "\n".join(["X:1", "T:tune", *header, *voice.lines, ""])


def split_voices(text: str) -> Tune:
    """The file's first tune."""
    lines = [line.strip() for line in text.splitlines()]
    starts = [index for index, line in enumerate(lines) if line.startswith("X:")]
    reader = _Reader()
    if len(starts) > 1:
        reader.tune.warnings.append(f"it holds {len(starts)} tunes; read the first")
    for line in lines[starts[0] if starts else 0 : starts[1] if len(starts) > 1 else None]:
        if not line and any(voice.lines for voice in reader.tune.voices.values()):
            break
        reader.read_line(line)
    tune = reader.tune
    for voice in tune.voices.values():
        voice.end_bar()
        voice.end_line()
        voice.signs.pop()
    tune.voices = {name: voice for name, voice in tune.voices.items() if voice.signs}
    if not tune.voices:
        raise FollowerError("it has no notes; choose a file with music in it")
    return tune


class _Reader:
    def __init__(self) -> None:
        self.tune = Tune()
        self._voice = self.tune.voices.setdefault("", Voice())

    def read_line(self, line: str) -> None:
        if program := re.match(r"%%MIDI\s+program\s+(?:\d+\s+)?(\d{1,3})\b", line):
            self._voice.program = min(int(program[1]), 127)
        line = re.sub(r"(?<!\\)%.*", "", line)
        if match := _FIELD.match(line):
            self._read_field(match[1], match[2])
        elif "K" in self.tune.header:
            for token in _TOKEN.finditer(line):
                self._read_token(token)
            self._voice.end_line()

    def _read_field(self, key: str, value: str) -> None:
        tune, voice = self.tune, self._voice
        if key == "T":
            tune.title = tune.title or clean_text(value)
        elif key == "V" and value.split():
            self._read_voice(value)
        elif key == "Q" and (bpm := _read_tempo(value)):
            tune.tempos[len(voice.signs) - 1] = bpm
        elif key in "MLK" and "K" not in tune.header:
            tune.header[key] = value
        elif key in "MLK":
            voice.music += f"[{key}:{value}]"
        elif key == "w" and voice.lines:
            voice.lines.append(f"w:{value}")
        elif key == "P" and "K" not in tune.header:
            tune.warnings.append("ignored the order of its sections (P:)")

    def _read_voice(self, value: str) -> None:
        self._voice.end_line()
        voice = self._voice = self.tune.voices.setdefault(value.split()[0], Voice())
        limits.check_count(len(self.tune.voices), limits.MAX_PARTS, "parts")
        if name := re.search(r'\b(?:name|nm)=(?:"([^"]*)"|(\S+))', value):
            voice.name = clean_text((name[1] or name[2] or "").replace("\\n", " "))
        shifts = re.findall(r"\b(transpose|octave)=([+-]?\d{1,2})", value)
        shifts += [("octave", sign + "1") for sign in re.findall(r"[a-z]\d?([+-])8\b", value)]
        if shifts:
            voice.semitones = sum(int(n) * (12 if kind == "octave" else 1) for kind, n in shifts)

    def _read_token(self, token: re.Match[str]) -> None:
        voice = self._voice
        mark = token["mark"] or token["old_mark"] or (token[0] if token[0] in "SO" else "")
        if token["field"]:
            self._read_field(token["field"], token["value"].strip())
        elif token["words"] is not None:
            voice.signs[-1].read_words(token["words"].lstrip("^_<>@"))
        elif mark:
            voice.signs[-1].read_words(_JUMP_MARKS.get(mark, mark.replace(".al", ". al")))
            if re.fullmatch(r"[mpfsz]+|fermata", mark):
                voice.music += f"!{mark}!"
        elif token["line"]:
            self._read_bar_line(token["line"])
        elif token["chord"]:
            scale = _fraction(token["length"])
            notes = re.findall(_NOTE, token["chord"])
            if notes:
                length = _fraction(notes[0][1]) * scale
                inner = "".join(
                    f"{name}{length.numerator}/{length.denominator}" for name, _ in notes
                )
                voice.music += f"[{inner}]" + "-" * ("-" in token["chord"])
                voice.bar_has_notes = True
        elif token["resting"] is not None:
            for count in range(int(token["resting"] or 1)):
                if count:
                    voice.end_bar()
                voice.music += "Z"
                voice.bar_has_notes = True
        elif token[0] == "&":
            raise FollowerError("it overlays voices with &; write each under its own V: line")
        elif not token["bracket"] and token[0] not in "\\$!`y":
            voice.music += token[0]
            voice.bar_has_notes |= bool(token["note"])
        if passes := token["passes"] or token["bracket"]:
            voice.signs[-1].passes = read_passes(passes)

    def _read_bar_line(self, line: str) -> None:
        voice = self._voice
        voice.end_bar()
        if line.startswith(":") and len(voice.signs) > 1:
            voice.signs[-2].times = 2
        voice.signs[-1].opens_repeat |= line.endswith(":")
        passes = voice.signs[-1].passes
        # A last ending has no sign at its end, and its length changes nothing.
        if line != "|" or (passes and 1 not in passes):
            voice.signs[-1].passes = frozenset()


def _fraction(text: str) -> Fraction:
    top, _, rest = text.partition("/")
    bottom = int(rest.lstrip("/") or 0) or 2 ** text.count("/")
    return Fraction(int(top or 1), bottom)


def _read_tempo(value: str) -> float:
    """Quarters a minute, from "3/8=90" or "90"."""
    plain = re.sub(r'"[^"]*"', "", value)
    beats, _, count = plain.rpartition("=")
    whole_notes = sum(map(_fraction, re.findall(r"\d{1,3}/\d{1,3}", beats))) or Fraction(1, 4)
    number = re.search(r"\d{1,4}", count)
    return float(4 * whole_notes * int(number[0])) if number else 0.0

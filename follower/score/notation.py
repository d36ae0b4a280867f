"""Scores from MusicXML, MEI, Humdrum kern and ABC: each goes to Verovio and comes back as MEI."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element

from follower.errors import FollowerError
from follower.score import limits, musicxml
from follower.score.abc_voices import split_voices
from follower.score.archive import unpack
from follower.score.convert import convert_to_mei
from follower.score.instruments import guess_program, instrument_name
from follower.score.markup import decode, decode_start, parse_xml
from follower.score.mei import read_mei
from follower.score.model import Score
from follower.score.unfold import unfold
from follower.score.written import WrittenPart, WrittenScore

_XML_ROOT = re.compile(r"<(?:\w+:)?(score-partwise|score-timewise|mei)[\s>]")
_FORMATS = "choose a MIDI, MusicXML, MEI, kern or ABC file"
_OTHER_KINDS = (
    (b"%PDF", "a PDF, which holds only a picture of the music"),
    ((b"\x89PNG", b"\xff\xd8\xff"), "a picture"),
    ((b"RIFF", b"fLaC", b"OggS", b"ID3", b"FORM"), "a recording"),
)


def read_notation(data: bytes) -> Score:
    warnings: list[str] = []
    kind, text = notation_text(data, warnings)
    if kind == "xml":
        written = _read_xml(text, warnings)
    elif kind == "humdrum":
        written = read_mei(_convert([text], "humdrum")[0])
    else:
        written = _read_abc(text)
    written.warnings += warnings
    return unfold(written)


def notation_text(data: bytes, warnings: list[str]) -> tuple[str, str]:
    """A file's kind ("xml", "humdrum" or "abc") and its text, unpacked and decoded."""
    if data.startswith(b"PK"):
        data = unpack(data, warnings)
    start = decode_start(data).lstrip("\ufeff \t\r\n")
    if start.startswith("<") and (_XML_ROOT.search(start) or "<!ENTITY" in start):
        return "xml", decode(data, warnings)
    if re.search(r"(?:^|[\t\r\n])\*\*kern\b", start):
        limits.check_size(len(data), limits.MAX_TEXT_BYTES)
        return "humdrum", _tidy_kern(decode(data, warnings))
    if re.search(r"(?:^|[\r\n])[XTM]:.*?[\r\n] *K:", start[:16_384], re.DOTALL):
        limits.check_size(len(data), limits.MAX_TEXT_BYTES)
        return "abc", decode(data, warnings)
    kind = next((kind for magic, kind in _OTHER_KINDS if data.startswith(magic)), None)
    raise FollowerError(f"it is {kind or 'not a score'}; {_FORMATS}")


def _convert(texts: list[str], source_format: str) -> list[Element]:
    return [parse_xml(mei, []) for mei in convert_to_mei(texts, source_format)]


def _read_xml(text: str, warnings: list[str]) -> WrittenScore:
    # Counted before parsing, which at this size takes many seconds.
    limits.check_count(text.count("<note>") + text.count("<note "), limits.MAX_NOTES, "notes")
    part_count = max(1, text.count("<score-part "))
    limits.check_count(text.count("<measure ") / part_count, limits.MAX_BARS, "bars")
    root = parse_xml(text, warnings)
    if root.tag == "mei":
        text = re.sub(r"\A\s*<\?xml\s[^>]*>", "", text)
        spelled = "accid.ges" in text
        return read_mei(_convert([text], "mei")[0], implied_accidentals=not spelled)
    simple = musicxml.simplify(root, warnings)
    mei = _convert([simple.text], "musicxml")[0]
    written = read_mei(mei, ticks_per_quarter=musicxml.DIVISIONS)
    written.title, written.order = simple.title, []
    for index, (bar, number, signs) in enumerate(
        zip(written.bars, simple.numbers, simple.signs, strict=False)
    ):
        bar.number, bar.signs, bar.starts_page = number, signs, index in simple.page_starts
    return written


def _tidy_kern(text: str) -> str:
    lines = (line.rstrip("\t ") for line in re.split(r"[\r\n]+", text))
    # A filter line would have Verovio run a Humdrum tool on the score.
    kept = [line for line in lines if line and not re.match(r"!!!+filter", line)]
    limits.check_count(sum(line.startswith("=") for line in kept), limits.MAX_BARS, "bars")
    return "\n".join(kept) + "\n"


def _read_abc(text: str) -> WrittenScore:
    tune = split_voices(text)
    voices = sorted(tune.voices.values(), key=lambda voice: -len(voice.signs))
    place = {id(voice): index for index, voice in enumerate(tune.voices.values())}
    score = WrittenScore(tune.title, warnings=tune.warnings)
    for voice in tune.voices.values():
        program = guess_program(voice.name) if voice.program is None else voice.program
        name = voice.name or instrument_name(program, drums=False)
        score.parts.append(WrittenPart(name, program, drums=False))
    for voice, mei in zip(voices, _convert(list(map(tune.text, voices)), "abc"), strict=True):
        part = place[id(voice)]
        bars = read_mei(mei, implied_accidentals=True).bars
        if len(bars) != len(voice.signs):
            raise FollowerError("Verovio miscounts its bars; convert it to MusicXML or MIDI")
        for index, (bar, signs) in enumerate(zip(bars, voice.signs, strict=True)):
            for note in bar.notes:
                note.part, note.pitch = part, min(max(note.pitch + voice.semitones, 0), 127)
            bar.dynamics = [dynamic._replace(part=part) for dynamic in bar.dynamics]
            bar.syllables = [syllable._replace(staff=part) for syllable in bar.syllables]
            if index == len(score.bars):
                bar.signs, bar.starts_page = signs, False
                bar.tempos = [(0.0, tune.tempos[index])] if index in tune.tempos else []
                score.bars.append(bar)
            else:
                shared = score.bars[index]
                shared.notes += bar.notes
                shared.dynamics += bar.dynamics
                shared.syllables += bar.syllables
                shared.fermatas += bar.fermatas
    return score

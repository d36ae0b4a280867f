"""The real `follower play` process, between real PortAudio and RtMidi devices."""

import json
import signal
import time

import mido
import numpy as np
import pytest

from follower.devices.performer import perform
from follower.score import load_score
from tests.duet import BASS, FOLLOWER, MELODY, QUARTER_S, left_down, strikes, write_duet
from tests.jack.studio import MICROPHONE, PIANO, SPEAKERS, SYNTH, Process, open_studio, wait_until

PRESS = mido.Message("control_change", control=64, value=127)


def play(studio, score, *flags):
    return Process([*FOLLOWER, "play", score, "--solo", "violin", *flags], studio.env)


def assert_is_the_bass_line(pitches):
    """In order and none twice. A machine that freezes for a moment may cost a note or two."""
    assert pitches == [pitch for pitch in BASS if pitch in pitches]
    assert len(pitches) >= len(BASS) - 2


def test_a_performance_goes_in_and_its_accompaniment_comes_out(studio, partner, tmp_path):
    score = write_duet(tmp_path / "duet.mid")
    # Far enough from the marked tempo that playing without listening would be a second out.
    performance = perform(load_score(score), ["violin"], speed=0.8, rubato=0.5, lead_in_s=0.5)
    events = tmp_path / "events.jsonl"
    flags = ["--microphone", MICROPHONE, "--midi-out", SYNTH, "--page-midi-out", SYNTH]
    with play(studio, score, *flags, "--pages", "4", "--events", events) as follower:
        follower.wait_for("Listening to")
        studio.play_into_follower(partner)
        assert not strikes(partner.received)
        partner.play(performance.samples, tmp_path)
        partner.wait_for("finished")
        follower.popen.send_signal(signal.SIGINT)
        assert follower.wait() == 0, follower.output
    wait_until(lambda: not left_down(partner.received), "every note to be released")

    notes = [m for m in partner.received if m.type == "note_on" and m.velocity]
    assert_is_the_bass_line(strikes(notes))
    errors_s = [m.time - performance.quarter_to_seconds(2 * BASS.index(m.note)) for m in notes]
    assert np.median(np.abs(errors_s)) < 0.25
    assert [m.value for m in partner.received if m.is_cc(67) and m.channel == 0] == [127, 0]
    logged = [json.loads(line) for line in events.read_text().splitlines()]
    assert [line for line in logged if line["type"] == "position"][-1]["bar"] == "4"


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_pedal_starts_it_and_a_signal_leaves_nothing_down(studio, partner, tmp_path, name):
    score = write_duet(tmp_path / "duet.mid", rest_quarters=8)
    saved = tmp_path / "out.mid"
    flags = ["--microphone", MICROPHONE, "--midi-out", SYNTH, "--pedal", PIANO, "--tempo", "10"]
    with play(studio, score, *flags, "--midi-file", saved) as follower:
        follower.wait_for("Listening to")
        partner.send(PRESS)
        held = {(1, BASS[0]), (1, "pedal")}
        wait_until(lambda: left_down(partner.received) == held, "the introduction")
        follower.popen.send_signal(getattr(signal, name))
        assert follower.wait() == 0, follower.output
    wait_until(lambda: not left_down(partner.received), "every note to be released")
    assert strikes(mido.MidiFile(saved)) == [BASS[0]]
    assert not left_down(mido.MidiFile(saved))


def test_a_keyboard_is_followed_and_accompanied_through_the_speakers(studio, partner, tmp_path):
    score, saved = write_duet(tmp_path / "duet.mid"), tmp_path / "out.mid"
    flags = ["--midi-in", PIANO, "--speakers", SPEAKERS, "--from", "3", "--midi-file", saved]
    with play(studio, score, *flags) as follower:
        follower.wait_for("Listening to")
        speakers = [port for port in studio.sound_ports("out") if port != partner.mouth]
        studio.connect(speakers[0], partner.ear)
        assert partner.loudest_heard == 0
        for pitch in MELODY[8:]:
            partner.send(mido.Message("note_on", note=pitch, velocity=80))
            time.sleep(QUARTER_S)
            partner.send(mido.Message("note_off", note=pitch))
        follower.popen.terminate()
        assert follower.wait() == 0, follower.output
    pitches = strikes(mido.MidiFile(saved))
    assert len(pitches) >= 3 and pitches == [pitch for pitch in BASS[4:] if pitch in pitches]
    assert 0.02 < partner.loudest_heard < 1


@pytest.mark.usefixtures("studio")  # for its check that JACK is installed
def test_it_still_quits_and_saves_when_the_sound_server_has_gone(tmp_path):
    score, saved = write_duet(tmp_path / "duet.mid"), tmp_path / "out.mid"
    flags = ["--microphone", MICROPHONE, "--speakers", SPEAKERS, "--midi-file", saved]
    with open_studio(1024) as doomed, play(doomed, score, *flags) as follower:
        follower.wait_for("Listening to")
        doomed.server.ask_to_end()
        follower.wait_for("has stopped")
        follower.popen.send_signal(signal.SIGINT)
        assert follower.wait() == 0, follower.output
    assert mido.MidiFile(saved).type == 0

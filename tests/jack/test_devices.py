"""`follower devices` on real PortAudio and RtMidi."""

import re
import tomllib

from tests.duet import FOLLOWER, run_follower
from tests.jack.studio import MICROPHONE, PIANO, SPEAKERS, SYNTH, Process, wait_until


def test_it_lists_sound_devices_and_midi_ports(studio, partner):
    listed = run_follower("devices", env=studio.jack_env)
    assert (listed.returncode, listed.stderr) == (0, "")
    _, microphones, speakers, inputs, outputs = re.split(r"(?m)^\S.*--.*$", listed.stdout)
    assert MICROPHONE in microphones and "48000 Hz" in microphones and SPEAKERS in speakers
    assert PIANO in inputs and SYNTH in outputs


def test_it_measures_and_stores_the_round_trip_of_a_loopback(studio, home):
    command = [*FOLLOWER, "devices", "--measure", "--microphone", MICROPHONE]
    with Process([*command, "--speakers", SPEAKERS], studio.env) as follower:
        follower.wait_for("listening to")
        studio.connect(studio.sound_ports("out")[0], studio.sound_ports("in")[0])
        assert follower.wait() == 0, follower.output
    stored_ms = tomllib.loads((home / "settings.toml").read_text())["devices"]["latency_ms"]
    assert f"Round trip: {stored_ms:.1f} ms" in follower.output
    # Our own margin is one period, 21 ms; the order of JACK's clients may add others.
    assert 10 < stored_ms < 200


def test_it_sends_one_turn_for_a_reader_to_learn(studio, partner):
    sent = run_follower(
        "devices", "--turn", "previous", "--page-midi-out", SYNTH, env=studio.jack_env
    )
    assert sent.returncode == 0, sent.stderr
    wait_until(lambda: len(partner.received) >= 2, "the turn")
    assert [message.bytes() for message in partner.received] == [[0xB0, 66, 127], [0xB0, 66, 0]]


def test_an_unknown_port_is_answered_with_the_real_ones(studio, partner):
    refused = run_follower(
        "devices", "--test", "output", "--midi-out", "organ", env=studio.jack_env
    )
    assert refused.returncode == 1
    assert re.fullmatch(rf"follower: there is no MIDI output 'organ'.*{SYNTH}.*\n", refused.stderr)

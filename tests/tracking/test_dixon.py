import numpy as np
import pytest

from follower.tracking.dixon import OnlineTimeWarp
from tests.music import Run, Take, score_of, tune


def frames(count):
    values = np.random.default_rng(0).random((count, 12)) ** 4
    return np.float32(values / np.linalg.norm(values, axis=1, keepdims=True))


@pytest.mark.parametrize("speed", [0.5, 1, 2])
def test_warps_a_sequence_onto_itself_at_another_speed(speed):
    reference = np.repeat(frames(200), 2, axis=0)
    truth = (np.arange(190) * speed).astype(int)
    warp = OnlineTimeWarp(reference, width=50, max_run_count=3)
    found = np.array([warp.step(reference[index]) for index in truth])
    assert np.abs(found - truth)[20:].max() <= 2


def test_the_run_count_limits_the_speed():
    reference = np.repeat(frames(100), 8, axis=0)
    reached = {}
    for limit in (1, 10):
        warp = OnlineTimeWarp(reference, width=100, max_run_count=limit)
        reached[limit] = [warp.step(frame) for frame in reference[::4][:150]][-1]
    assert reached[1] < 450 < 580 < reached[10]


def test_it_can_be_chosen_and_follows_sound():
    take = Take().play(tune(8), bpm=100, rubato=0.15)
    run = Run(score_of(tune(8)), tracking={"method": "dixon"}).hear(take.bowed())
    errors = [run.at(at + 0.1).quarter - quarter for at, quarter in take.onsets()]
    assert np.median(np.abs(errors)) < 0.3
    assert run.at(0.9).state == "waiting"

import mido
import pytest

from follower.devices.choice import choose
from follower.devices.keyboard import Pedal
from follower.errors import FollowerError

NAMES = ["USB Audio", "USB Audio 2", "Built-in\x1b[2J"]


@pytest.mark.parametrize(("wanted", "index"), [("usb audio", 0), ("2", 1), ("built", 2)])
def test_a_device_is_chosen_by_name_number_or_piece(wanted, index):
    assert choose(wanted, NAMES, "microphone") == index


def test_a_vague_or_wrong_name_lists_the_candidates():
    with pytest.raises(FollowerError, match=r"more than one .*: 1 USB Audio, 2 USB Audio 2$"):
        choose("usb", NAMES, "microphone")
    with pytest.raises(FollowerError, match=r"no microphone '4'.* 3 Built-in\[2J$"):
        choose("4", NAMES, "microphone")


@pytest.mark.parametrize(
    ("setting", "played"),
    [
        ("cc 64", ["B0 40 20", "B0 40 50", "B0 40 7F", "B0 43 00", "B0 40 00", "B5 40 7F"]),
        ("note 21", ["90 15 40", "90 15 00", "90 16 40", "80 15 40", "90 15 01"]),
        ("program 3", ["C0 03", "C0 04", "B0 03 7F", "C0 03"]),
    ],
)
def test_a_pedal_counts_each_press_once(setting, played):
    presses = []
    pedal = Pedal(setting, lambda: presses.append(True))
    for text in played:
        pedal(mido.Message.from_hex(text))
    assert len(presses) == 2

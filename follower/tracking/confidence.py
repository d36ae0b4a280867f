import math

FIT_MEMORY = 60.0
PAR = 0.25


class Confidence:
    def __init__(self):
        self.reset()

    def reset(self):
        self.gain, self.most, self.value, self.doubt, self.lost, self.established, self.run = (
            6.0,
            10.0,
            0.0,
            0.0,
            False,
            False,
            0.0,
        )

    def update(self, gain, most, attacks, agreed, jumped):
        keep = 1 - min(1, most / FIT_MEMORY)
        self.gain = self.gain * keep + gain * (most > 0.03)
        self.most = self.most * keep + most
        fit = self.gain / self.most
        self.doubt = min(1, max(0, (PAR - fit) / 0.3))
        self.value = agreed * (1 - self.doubt)
        self.run = self.run + attacks if self.value > 0.8 else 0
        self.established = self.run > 50

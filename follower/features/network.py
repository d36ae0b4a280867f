"""The note network: from spectral detail to what each pitch is doing. training/ makes its weights.

The same few weights serve every pitch, so a layer is a matrix product over rows of pitches. All
rows live in one sheet with blank margins, where "the same row an octave up" is just an offset.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from follower.features import layers
from follower.features.grid import BANDS, LOWEST_BAND, LOWEST_PITCH, PITCHES, STAGES
from follower.features.layers import MARGIN, MEMORY_UNITS, PITCH_UNITS, VERDICT_UNITS
from follower.jit import Floats, Ints, f32, kernel, quick_exp

WEIGHTS_PATH = Path(__file__).with_name("network.npz")
_LANES, _UNITS = 16, 8  # a tile of this many pitches and units is summed in registers
_STRIDE = BANDS + 2 * MARGIN
# The first row of each layer's results.
_INPUT = 0
_BAND = _INPUT + layers.INPUTS
_PITCH = _BAND + layers.BAND_UNITS + -layers.BAND_UNITS % _UNITS
_RIVAL = _PITCH + PITCH_UNITS
_MEMORY = _RIVAL + PITCH_UNITS
_CELL = _MEMORY + MEMORY_UNITS
_GATE = _CELL + MEMORY_UNITS
_VERDICT = _GATE + 4 * MEMORY_UNITS
_OUTPUT = _VERDICT + VERDICT_UNITS
_ROWS = _OUTPUT + _UNITS


class Network:
    def __init__(self) -> None:
        self.stages = np.zeros((STAGES, PITCHES), np.float32)  # each column sums to 1
        self._weights = _load(WEIGHTS_PATH)
        room = np.zeros(_ROWS * _STRIDE + _LANES, np.float32)
        start = -room.ctypes.data // room.itemsize % _LANES  # whole cache lines load faster
        self._sheet = room[start : start + _ROWS * _STRIDE].reshape(_ROWS, _STRIDE)

    def listen(self, detail: Floats) -> None:
        _run(detail, self._sheet, *self._weights, self.stages)


@cache
def _load(path: Path) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Lay the trained weights out in the order in which _run reads them."""

    def rows(first: int, count: int, steps: tuple[int, ...] = (0,), lift: int = 0) -> list[int]:
        return [(first + i) * _STRIDE + lift + step for step in steps for i in range(count)]

    with np.load(path) as file:
        saved = dict(file)
    saved["memory.weight"] = np.hstack([saved["memory.weight_ih_l0"], saved["memory.weight_hh_l0"]])
    saved["memory.bias"] = saved["memory.bias_ih_l0"] + saved["memory.bias_hh_l0"]
    saved["rivals.bias"] += saved["scene.bias"]
    saved["verdict.bias"] += saved["context.bias"]
    lift = LOWEST_PITCH - LOWEST_BAND
    wiring = {
        "band": (rows(_INPUT, layers.INPUTS), _BAND),
        "partials": (rows(_BAND, layers.BAND_UNITS, layers.PARTIALS, lift), _PITCH),
        "rivals": (
            rows(_PITCH, PITCH_UNITS) + rows(_PITCH, layers.RIVAL_UNITS, layers.RIVALS),
            _RIVAL,
        ),
        "memory": (rows(_RIVAL, PITCH_UNITS + MEMORY_UNITS), _GATE),
        "verdict": (rows(_MEMORY, MEMORY_UNITS), _VERDICT),
        "output": (rows(_VERDICT, VERDICT_UNITS), _OUTPUT),
    }
    plan = []
    sources: list[int] = []
    weights: list[float] = []
    biases = np.zeros((_ROWS, BANDS), np.float32)
    for name, (reads, target) in wiring.items():
        matrix = saved[f"{name}.weight"]
        biases[target : target + len(matrix)] = saved[f"{name}.bias"][:, None]
        matrix = np.pad(matrix, ((0, -len(matrix) % _UNITS), (0, 0)))
        plan.append((len(sources), len(reads), len(weights), target, len(matrix)))
        sources += reads
        weights += matrix.reshape(-1, _UNITS, len(reads)).transpose(0, 2, 1).ravel().tolist()
    biases[_PITCH:_RIVAL, :PITCHES] += saved["register"]
    pooled = np.zeros((2, PITCH_UNITS, PITCH_UNITS), np.float32)
    pooled[0] = saved["scene.weight"].T
    pooled[1, :MEMORY_UNITS, :VERDICT_UNITS] = saved["context.weight"].T
    return np.array(plan, np.int32), np.array(sources, np.int32), f32(weights), biases, pooled


@intrinsic  # type: ignore[untyped-decorator]
def _add_tile(
    _: Any, sheet: Any, column: Any, target: Any, sources: Any, first: Any, count: Any,
    weights: Any, start: Any,
) -> Any:  # fmt: skip
    """Add the weighted rows sources[first:first + count] to a tile of the sheet.

    Written in vector types, since numba will not keep a tile of sums in registers by itself.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        cells, column, target, offsets, first, count, factors, start = (
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else context.cast(builder, value, kind, types.intp)
            for kind, value in zip(signature.args, values, strict=True)
        )
        vector, index = ir.VectorType(ir.FloatType(), _LANES), column.type

        def lanes_at(offset: Any) -> Any:
            cell = builder.gep(cells, [builder.add(offset, column)])
            return builder.bitcast(cell, vector.as_pointer())

        places = [lanes_at(builder.add(target, index(unit * _STRIDE))) for unit in range(_UNITS)]
        sums = [cgutils.alloca_once_value(builder, builder.load(p, align=4)) for p in places]
        with cgutils.for_range(builder, count) as loop:
            offset = builder.load(builder.gep(offsets, [builder.add(first, loop.index)]))
            row = builder.load(lanes_at(builder.sext(offset, index)), align=4)
            base = builder.add(start, builder.mul(loop.index, index(_UNITS)))
            for unit, total in enumerate(sums):
                factor = builder.load(builder.gep(factors, [builder.add(base, index(unit))]))
                single = builder.insert_element(vector(ir.Undefined), factor, ir.IntType(32)(0))
                spread = builder.shuffle_vector(
                    single, single, ir.VectorType(ir.IntType(32), _LANES)(None)
                )
                product = builder.fmul(row, spread, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for place, total in zip(places, sums, strict=True):
            builder.store(builder.load(total), place, align=4)

    return types.void(sheet, column, target, sources, first, count, weights, start), build


@kernel
def _tanh(x: float) -> float:
    """A Padé approximant, within 0.0001."""
    x = min(max(x, f32(-4.97)), f32(4.97))
    square = x * x
    above = x * (f32(135135) + square * (f32(17325) + square * (f32(378) + square)))
    below = f32(135135) + square * (f32(62370) + square * (f32(3150) + square * f32(28)))
    return above / below  # type: ignore[no-any-return]


@kernel
def _sigmoid(x: float) -> float:
    return f32(0.5) + f32(0.5) * _tanh(f32(0.5) * x)  # type: ignore[no-any-return]


@kernel
def _add_pooled(sheet: Floats, source: int, count: int, matrix: Floats, target: int) -> None:
    """Tell every pitch the strongest that each unit is at any pitch."""
    totals = np.zeros(PITCH_UNITS, np.float32)
    bits = sheet.view(np.int32)
    for unit in range(count):
        # Shifted to be positive, floats sort as integers do, and that loop vectorises.
        top = np.int32(0)
        for column in range(MARGIN, MARGIN + PITCHES):
            lifted = np.int32(bits[source + unit, column]).view(np.float32) + f32(1)
            top = max(top, f32(lifted).view(np.int32))
        strongest = np.int32(top).view(np.float32) - f32(1)
        for i in range(PITCH_UNITS):
            totals[i] += strongest * matrix[unit, i]
    for unit in range(count):
        total = totals[unit]
        for column in range(MARGIN, MARGIN + PITCHES):
            sheet[target + unit, column] += total


@kernel
def _remember(sheet: Floats) -> None:
    """One step of the LSTM, from its gates."""
    flat, size = sheet.reshape(-1), MEMORY_UNITS * _STRIDE
    for unit in range(MEMORY_UNITS):
        for column in range(MARGIN, MARGIN + PITCHES):
            at = unit * _STRIDE + column
            gate = _GATE * _STRIDE + at
            kept = _sigmoid(flat[gate + size]) * flat[_CELL * _STRIDE + at]
            cell = kept + _sigmoid(flat[gate]) * _tanh(flat[gate + 2 * size])
            flat[_CELL * _STRIDE + at] = cell
            flat[_MEMORY * _STRIDE + at] = _sigmoid(flat[gate + 3 * size]) * _tanh(cell)


@kernel
def _run(
    detail: Floats,
    sheet: Floats,
    plan: Ints,
    sources: Ints,
    weights: Floats,
    biases: Floats,
    pooled: Floats,
    stages: Floats,
) -> None:
    for row in range(layers.INPUTS):
        for band in range(BANDS):
            sheet[_INPUT + row, MARGIN + band] = min(max(detail[row, band], f32(-4)), f32(4))
    for layer in range(len(plan)):
        first, count, start = plan[layer, 0], plan[layer, 1], plan[layer, 2]
        target, units = np.uint64(plan[layer, 3]), np.uint64(plan[layer, 4])
        width = BANDS if target == _BAND else PITCHES
        for row in range(target, target + units):
            for column in range(PITCHES):
                sheet[row, MARGIN + column] = biases[row, column]
            for column in range(PITCHES, width):
                sheet[row, MARGIN + column] = biases[row, column]
        if target == _RIVAL:
            _add_pooled(sheet, _PITCH, PITCH_UNITS, pooled[0], _RIVAL)
        elif target == _VERDICT:
            _add_pooled(sheet, _MEMORY, MEMORY_UNITS, pooled[1], _VERDICT)
        for column in range(MARGIN, MARGIN + width, _LANES):
            for unit in range(0, plan[layer, 4], _UNITS):
                place = (plan[layer, 3] + unit) * _STRIDE
                _add_tile(
                    sheet, column, place, sources, first, count, weights, start + unit * count
                )
        if target == _GATE:
            _remember(sheet)
        elif target != _OUTPUT:
            for row in range(target, target + units):
                for column in range(MARGIN, MARGIN + BANDS):
                    sheet[row, column] = max(sheet[row, column], f32(0))
    for stage in range(STAGES):
        for row in range(PITCHES):
            lead = sheet[_OUTPUT + stage, MARGIN + row] - sheet[_OUTPUT, MARGIN + row]
            stages[stage, row] = quick_exp(min(max(lead, f32(-25)), f32(25)))
    for row in range(PITCHES):
        total = f32(0)
        for stage in range(STAGES):
            total += stages[stage, row]
        for stage in range(STAGES):
            stages[stage, row] /= total

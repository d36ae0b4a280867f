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
        plan, sources, weights, biases, pooled = _load(WEIGHTS_PATH)
        sheet, own_biases = _aligned_sheet(), _aligned_sheet()
        own_biases[:] = biases
        self._arrays = sheet, plan, sources, weights, own_biases, pooled, self.stages

    def listen(self, detail: Floats) -> None:
        _run(detail, *self._arrays)


def _aligned_sheet() -> Floats:
    """Rows that start on a cache line load faster."""
    room = np.zeros(_ROWS * _STRIDE + _LANES, np.float32)
    start = -room.ctypes.data // room.itemsize % _LANES
    return room[start : start + _ROWS * _STRIDE].reshape(_ROWS, _STRIDE)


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
    biases = np.zeros((_ROWS, _STRIDE), np.float32)
    for name, (reads, target) in wiring.items():
        matrix = saved[f"{name}.weight"]
        biases[target : target + len(matrix)] = saved[f"{name}.bias"][:, None]
        matrix = np.pad(matrix, ((0, -len(matrix) % _UNITS), (0, 0)))
        plan.append((len(sources), len(reads), len(weights), target, len(matrix)))
        sources += reads
        weights += matrix.reshape(-1, _UNITS, len(reads)).transpose(0, 2, 1).ravel().tolist()
    biases[_PITCH:_RIVAL, MARGIN : MARGIN + PITCHES] += saved["register"]
    pooled = np.zeros((2, PITCH_UNITS + 1, PITCH_UNITS), np.float32)  # the last row is the bias
    pooled[0] = np.vstack([saved["scene.weight"].T, saved["rivals.bias"]])
    pooled[1, :MEMORY_UNITS, :VERDICT_UNITS] = saved["context.weight"].T
    pooled[1, -1, :VERDICT_UNITS] = saved["verdict.bias"]
    return np.array(plan, np.int32), np.array(sources, np.int32), f32(weights), biases, pooled


@intrinsic  # type: ignore[untyped-decorator]
def _fill_tile(
    _: Any, sheet: Any, biases: Any, column: Any, target: Any, sources: Any, first: Any, count: Any,
    weights: Any, start: Any, floor: Any,
) -> Any:  # fmt: skip
    """Set a tile to its biases plus the weighted rows sources[first:first + count], or `floor`.

    Written in vector types, since numba will not keep a tile of sums in registers by itself.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        cells, starts, column, target, offsets, first, count, factors, start = (
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else context.cast(builder, value, kind, types.intp)
            for kind, value in zip(signature.args[:-1], values[:-1], strict=True)
        )
        vector, index = ir.VectorType(ir.FloatType(), _LANES), column.type

        def lanes(array: Any, offset: Any) -> Any:
            cell = builder.gep(array, [builder.add(offset, column)])
            return builder.bitcast(cell, vector.as_pointer())

        def spread(number: Any) -> Any:
            single = builder.insert_element(vector(ir.Undefined), number, ir.IntType(32)(0))
            mask = ir.VectorType(ir.IntType(32), _LANES)(None)
            return builder.shuffle_vector(single, single, mask)

        rows = [builder.add(target, index(unit * _STRIDE)) for unit in range(_UNITS)]
        sums = [builder.load(lanes(starts, row), align=4) for row in rows]
        sums = [cgutils.alloca_once_value(builder, total) for total in sums]
        with cgutils.for_range(builder, count) as loop:
            offset = builder.load(builder.gep(offsets, [builder.add(first, loop.index)]))
            source = builder.load(lanes(cells, builder.sext(offset, index)), align=4)
            base = builder.add(start, builder.mul(loop.index, index(_UNITS)))
            for unit, total in enumerate(sums):
                factor = builder.load(builder.gep(factors, [builder.add(base, index(unit))]))
                product = builder.fmul(source, spread(factor), flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        least = spread(context.cast(builder, values[-1], signature.args[-1], types.float32))
        for row, total in zip(rows, map(builder.load, sums), strict=True):
            above = builder.fcmp_ordered(">", total, least)
            builder.store(builder.select(above, total, least), lanes(cells, row), align=4)

    arguments = sheet, biases, column, target, sources, first, count, weights, start, floor
    return types.void(*arguments), build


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
def _pool(
    sheet: Floats, source: int, count: int, matrix: Floats, biases: Floats, target: int, units: int
) -> None:
    """Tell every pitch, through its biases, the strongest that each unit is at any pitch."""
    totals = np.zeros(PITCH_UNITS, np.float32)
    for unit in range(count):
        # Shifted to be positive, floats sort as integers do, and that loop vectorises.
        top, row = np.int32(0), sheet[source + unit]
        for column in range(MARGIN, MARGIN + PITCHES):
            top = max(top, f32(row[column] + f32(1)).view(np.int32))
        strongest = np.int32(top).view(np.float32) - f32(1)
        for i in range(PITCH_UNITS):
            totals[i] += strongest * matrix[unit, i]
    for unit in range(units):
        total, row = totals[unit] + matrix[PITCH_UNITS, unit], biases[target + unit]
        for column in range(MARGIN, MARGIN + PITCHES):
            row[column] = total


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
        target, units = plan[layer, 3], plan[layer, 4]
        if target == _RIVAL:
            _pool(sheet, _PITCH, PITCH_UNITS, pooled[0], biases, _RIVAL, PITCH_UNITS)
        elif target == _VERDICT:
            _pool(sheet, _MEMORY, MEMORY_UNITS, pooled[1], biases, _VERDICT, VERDICT_UNITS)
        floor = -np.inf if target in (_GATE, _OUTPUT) else 0.0
        for column in range(MARGIN, MARGIN + (BANDS if target == _BAND else PITCHES), _LANES):
            for unit in range(0, units, _UNITS):
                place, at = (target + unit) * _STRIDE, start + unit * count
                _fill_tile(sheet, biases, column, place, sources, first, count, weights, at, floor)
        if target == _GATE:
            _remember(sheet)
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

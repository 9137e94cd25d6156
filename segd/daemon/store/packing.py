"""Tables of numbers as few bytes, without loss.

Each column becomes a plane of small integers. Their bytes are then sorted by significance, so that zlib
finds the sameness of the high ones, and those that are all zero are left out.
"""

import math
import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from segd.arrays import Floats, Ints
from segd.engine.history.buckets import COLUMNS, COUNT, FIGURES, LEAST, MEAN, MOST, POINTS, SD, row_width
from segd.engine.history.buffer import INDEX, TIME
from segd.engine.history.rounding import MILLISECONDS, RANGE_DIGITS, SD_DIGITS, from_units, to_units, unit_of
from segd.numerics.jit import kernel

Bytes = NDArray[np.uint8]

_SHAPE = struct.Struct("<II")

# A bucket is told as decimals, then as the bits in which those miss. For a rounded one, none do.
_TICK, _STEP, _TIME_BITS, _SKIPPED, _POINTS, _SHARED = range(6)
_ABSENT, _UNIT, _SD_UNIT, _LEAST, _RANGE, _MEAN, _SD = range(7)
_LEAST_BITS, _MOST_BITS, _MEAN_BITS, _SD_BITS, _PLANES = range(7, 12)


def pack_rows(rows: Floats) -> bytes:
    """Any table. Neighbouring values of a column share their high bits."""
    bits = np.ascontiguousarray(rows.T).view(np.int64)
    return _deflate(np.diff(bits, prepend=0))


def unpack_rows(packed: bytes) -> Floats:
    return np.ascontiguousarray(np.cumsum(_inflate(packed), axis=1).view(np.float64).T)


def pack_buckets(table: Floats) -> bytes:
    return _deflate(_to_planes(np.ascontiguousarray(table)))


def unpack_buckets(packed: bytes) -> Floats:
    """Raises zlib.error if the bytes are damaged."""
    planes = _inflate(packed)
    return _from_planes(planes, row_width((len(planes) - _SHARED) // _PLANES))


def _deflate(planes: Ints) -> bytes:
    return zlib.compress(_SHAPE.pack(*planes.shape) + _to_bytes(np.ascontiguousarray(planes)).tobytes(), 4)


def _inflate(packed: bytes) -> Ints:
    data = zlib.decompress(packed)
    return _from_bytes(np.frombuffer(data, np.uint8, offset=_SHAPE.size), *_SHAPE.unpack_from(data))


@kernel
def _to_bytes(planes: Ints) -> Bytes:
    """For each plane: how many bytes its largest number needs, all the lowest bytes, all the next, ..."""
    data = np.empty(planes.size * 8 + len(planes), np.uint8)
    at = 0
    for plane in planes:
        used = 0
        for number in plane:
            used |= (number << 1) ^ (number >> 63)  # The sign goes to the lowest bit.
        size = 0
        while size < 8 and used >> (8 * size):
            size += 1
        data[at] = size
        at += 1
        for byte in range(size):
            for number in plane:
                data[at] = (((number << 1) ^ (number >> 63)) >> (8 * byte)) & 0xFF
                at += 1
    return data[:at]


@kernel
def _from_bytes(data: Bytes, count: int, length: int) -> Ints:
    planes = np.zeros((count, length), np.int64)
    at = 0
    for plane in planes:
        size = data[at]
        at += 1
        for byte in range(size):
            for i in range(length):
                plane[i] |= np.int64(data[at + i]) << (8 * byte)
            at += length
        for i in range(length if size else 0):
            plane[i] = ((plane[i] >> 1) & 0x7FFF_FFFF_FFFF_FFFF) ^ -(plane[i] & 1)
    return planes


@kernel
def _miss(actual: float, told: float) -> int:
    return int(np.float64(actual).view(np.int64) - np.float64(told).view(np.int64))


@kernel
def _mend(told: float, miss: int) -> float:
    return float(np.int64(np.float64(told).view(np.int64) + miss).view(np.float64))


@kernel
def _to_planes(table: Floats) -> Ints:
    columns = (table.shape[1] - COLUMNS) // FIGURES
    planes = np.zeros((_SHARED + _PLANES * columns, len(table)), np.int64)
    last_t = next_index = 0
    for i, row in enumerate(table):
        t, index, points = to_units(row[TIME], MILLISECONDS), int(row[INDEX]), int(row[POINTS])
        planes[_STEP, i], planes[_TIME_BITS, i] = t - last_t, _miss(row[TIME], from_units(t, MILLISECONDS))
        planes[_SKIPPED, i], planes[_POINTS, i] = index - next_index, points
        last_t, next_index = t, index + points
    tick = 0
    for step in planes[_STEP]:
        tick = math.gcd(tick, step)
    for i in range(len(table) if tick else 0):
        planes[_TICK, i], planes[_STEP, i] = tick, planes[_STEP, i] // tick
    for column in range(columns):
        own, at, last = planes[_SHARED + _PLANES * column :], COLUMNS + FIGURES * column, 0.0
        for i, row in enumerate(table):
            least, most, mean, sd = row[at + LEAST], row[at + MOST], row[at + MEAN], row[at + SD]
            own[_ABSENT, i] = row[POINTS] - row[at + COUNT]
            if most > least:
                unit, sd_unit = unit_of(most - least, RANGE_DIGITS), unit_of(sd, SD_DIGITS)
                own[_UNIT, i], own[_SD_UNIT, i] = unit, sd_unit - unit
                own[_LEAST, i] = to_units(least, unit) - to_units(last, unit)
                own[_RANGE, i] = to_units(most, unit) - to_units(least, unit)
                own[_MEAN, i] = to_units(mean, sd_unit - 1) - to_units(least, sd_unit - 1)
                own[_SD, i] = to_units(sd, sd_unit)
            own[_LEAST_BITS, i] = _miss(least, _told_least(own, i, last))
            told_most, told_mean, told_sd = _told_others(own, i, least)
            own[_MOST_BITS, i], own[_MEAN_BITS, i] = _miss(most, told_most), _miss(mean, told_mean)
            own[_SD_BITS, i], last = _miss(sd, told_sd), least
    return planes


@kernel
def _from_planes(planes: Ints, width: int) -> Floats:
    table = np.empty((planes.shape[1], width))
    t = index = 0
    for i in range(len(table)):
        t, index = t + planes[_STEP, i] * planes[_TICK, i], index + planes[_SKIPPED, i]
        table[i, TIME] = _mend(from_units(t, MILLISECONDS), planes[_TIME_BITS, i])
        table[i, INDEX], table[i, POINTS] = index, planes[_POINTS, i]
        index += planes[_POINTS, i]
    for column in range((width - COLUMNS) // FIGURES):
        own, at, least = planes[_SHARED + _PLANES * column :], COLUMNS + FIGURES * column, 0.0
        for i in range(len(table)):
            least = _mend(_told_least(own, i, least), own[_LEAST_BITS, i])
            most, mean, sd = _told_others(own, i, least)
            table[i, at + COUNT], table[i, at + LEAST] = table[i, POINTS] - own[_ABSENT, i], least
            table[i, at + MOST] = _mend(most, own[_MOST_BITS, i])
            table[i, at + MEAN] = _mend(mean, own[_MEAN_BITS, i])
            table[i, at + SD] = _mend(sd, own[_SD_BITS, i])
    return table


@kernel(inline="always")
def _told_least(own: Ints, i: int, last: float) -> float:
    """A bucket of one value has no decimals. It is told by its bits alone, against the last."""
    if not own[_RANGE, i]:
        return last
    return from_units(to_units(last, own[_UNIT, i]) + own[_LEAST, i], own[_UNIT, i])


@kernel(inline="always")
def _told_others(own: Ints, i: int, least: float) -> tuple[float, float, float]:
    """The most, the mean and the sd."""
    if not own[_RANGE, i]:
        return least, least, 0.0
    unit, sd_unit = own[_UNIT, i], own[_UNIT, i] + own[_SD_UNIT, i]
    most = from_units(to_units(least, unit) + own[_RANGE, i], unit)
    mean = from_units(to_units(least, sd_unit - 1) + own[_MEAN, i], sd_unit - 1)
    return most, mean, from_units(own[_SD, i], sd_unit)

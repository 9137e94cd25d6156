"""Each of the detector's kernels, against a slow and obvious version."""

import math

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from segd.engine.detect import calibration as cal
from segd.engine.detect import features as f
from segd.engine.detect.band import Band, first_beyond, levels_of, upper_bound
from segd.engine.detect.channels import FLAT, Channel, Curve, Watch, points_of
from segd.engine.detect.clocks import on_local_time
from segd.engine.detect.contrasts import RUNGS, _contrast, _sides, scan, scan_from, take_contrasts
from segd.engine.detect.frozen import first_frozen, has_frozen, last_run
from segd.engine.detect.held import hold_of
from segd.engine.detect.leaps import leaps_of, pass_over_spikes
from segd.engine.detect.limits import set_least
from segd.engine.detect.memory import Memory
from segd.engine.detect.places import _landing, _stays
from segd.engine.detect.reading import read
from segd.engine.detect.swing import _gain, _gains, _is_frozen, _last_edge, _misfit, _ratio, _regressed
from segd.engine.detect.unmarked import _next_shift, next_step
from segd.engine.detect.window import Window
from segd.engine.history.buffer import Buffer
from segd.engine.schedule.sentinel import first_alarm
from segd.numerics.cycles import Cycle
from segd.numerics.durations import DAY, HOUR
from segd.numerics.medians import median_range, running_median
from segd.numerics.profiles import Profile
from tests.engine.rig import noise

N = 700
ONES, CLOCK = np.ones(N), np.arange(float(N))
PLAIN = Channel("x", "x", np.array([2, -1, 0, -1, 0.0]))


def rows_of(*columns):
    index = np.arange(float(len(columns[0])))
    return np.column_stack([index, index, *columns])


def sums_of(x, trust=ONES):
    gauge = f.gauge_of(x, trust, CLOCK, 1.0, 1e-9, 0.0, 0.0, 0)
    gauge[f.NEW_SPIKE] = 2.0
    return f.running_sums(x, trust, CLOCK, 0.0, gauge)


def contrast_by_hand(sums, rung, stop):
    feature, after, before, _ = RUNGS[rung]
    if stop - after < max(3, after // 2):
        return math.nan, math.nan
    weights = np.diff(sums[f.WEIGHT]) ** (feature != f.SPIKES)
    values = np.diff(sums[feature]) / weights
    left, right = slice(max(0, stop - after - before), stop - after), slice(stop - after, stop)
    was, now = (np.average(values[side], weights=weights[side]) for side in (left, right))
    gap = now - was
    if feature == f.SPREAD and after == 64:
        gap = min(was, 0.65) * (now / was - 1 if now > was else 3 * ((now / was) ** (1 / 3) - 1))
    sureness = math.sqrt((1 / after + 1 / before) / (1 / weights[left].sum() + 1 / weights[right].sum()))
    return gap, 1 if (after, before) == (1, 3) else sureness if feature <= f.LEVEL else min(1, sureness)


@pytest.mark.parametrize("offset", [0, 1e9])
def test_features(offset):
    x = np.random.default_rng(0).choice([0, 30], N) * np.random.default_rng(1).random(N) + noise(N) / 4
    x[50::100] = 1000
    gauge = f.gauge_of(x + offset, ONES, CLOCK, 1.0, 1e-9, 0.0, 0.0, 0)
    gauge[f.NEW_SPIKE] = 100.0
    found = np.diff(f.running_sums(x + offset, ONES, CLOCK, 0.0, gauge))[:, 6:]
    x -= gauge[f.MIDDLE] - offset
    fives, own = sliding_window_view(x, 5)[4:], x[6:-2]
    middle, leeway = np.median(fives, axis=1), 4 * gauge[f.NOISE]
    neighbours = np.sort(np.delete(fives, 2, axis=1))[:, 1:3]
    floor = sliding_window_view(x, 9).min(axis=1) + gauge[f.MIDDLE] - gauge[f.LOW]
    assert math.isfinite(gauge[f.LOW_UNIT]) and math.isinf(gauge[f.HIGH_UNIT])
    assert found[f.MEDIAN] == pytest.approx(middle, abs=1e-5)
    level = np.where(abs(own - middle) < 3 * leeway, own.clip(middle - leeway, middle + leeway), middle)
    assert found[f.LEVEL] == pytest.approx(level, abs=1e-5)
    assert found[f.FLOOR] == pytest.approx((floor / gauge[f.LOW_UNIT]).clip(-3.5, 3.5), abs=1e-5)
    away = np.abs(neighbours - own[:, None]).min(axis=1) / gauge[f.UNIT]
    assert found[f.SPREAD] == pytest.approx(away.clip(0, 4), abs=1e-5)
    assert (found[f.SPIKES] == (own > 500)).all()


@pytest.mark.parametrize(("share", "start"), [(0.005, 0), (0.1, 0), (0.1, 550), (0.03, 620), (0.1, 680)])
def test_leaps_are_read_from_the_furthest_point_of_each_block(share, start):
    x = noise(N) + (np.random.default_rng(1).random(N) < share) * (start <= CLOCK) * (50 + 10 * noise(N, 2))
    trust = np.random.default_rng(3).uniform(0.7, 1.3, N)
    off = (x[2:-2] - np.median(sliding_window_view(x, 5), axis=1)) * trust[2:-2].clip(0, 1)
    blocks, own = off[::-1][: 21 * 32].reshape(21, 32), min(21, round((N - start) / 32))
    rises, leaps = blocks.max(axis=1), np.abs(blocks).max(axis=1)
    lately = np.quantile(rises[: np.clip(own, 2, 8)], 0.5, method="lower")
    habit = max(lately, np.quantile(rises, 0.8, method="lower"))
    judged = min(4, math.ceil(own / 2))
    typical = np.quantile(leaps[judged:own], 0.5, method="higher") if own > judged else math.inf
    new = 2 * max(typical, np.sort(leaps[judged:])[-4])
    assert leaps_of(x, trust, start, 1.0, 0.01, 60.0) == pytest.approx((0, 2 * habit * (habit > 6), new))
    assert leaps_of(x, trust, start, 1.0, 0.01, HOUR) == pytest.approx((0, 0, new))
    assert leaps_of(x, trust, start, 0.0, 0.01, HOUR) == pytest.approx((0, 0, 2 * typical))


@pytest.mark.parametrize(
    ("height", "length", "shown"),
    [(40, 6, (0, 0)), (40, 7, (304, 307)), (40, 20, (304, 320)), (120, 3, (300, 303)), (-40, 20, (300, 324))],
)
def test_a_run_of_habitual_spikes_moves_the_median_only_from_its_seventh_point(height, length, shown):
    x = noise(N)
    x[300 : 300 + length] += height
    middle = running_median(x)
    pass_over_spikes(x, middle, 4.0, 0.0, 100.0)
    assert np.flatnonzero(np.abs(middle) > 20).tolist() == list(range(*shown))


@pytest.mark.parametrize(
    ("values", "chance", "is_held"),
    [
        (noise(99), 0.1, True),
        (noise(16), 0.1, False),
        (noise(99), 0.7, False),
        (np.arange(99.0) % 5, 0.1, False),
    ],
    ids=["held", "a setting", "mostly fresh", "a count"],
)
def test_the_noise_of_held_values_is_the_median_of_their_latest_moves(values, chance, is_held):
    lengths = np.random.default_rng(0).geometric(chance, len(values))
    hold = hold_of(values.repeat(lengths), 0)
    assert hold.noise == pytest.approx(is_held * np.median(np.abs(np.diff(values[-65:]))))
    assert not is_held or hold.points == pytest.approx(lengths[-64:-1].mean())


def test_deviation_is_the_noise_and_not_the_spikes_or_steps():
    x = 3 * noise(N) + 50 * (CLOCK > 300)
    x[::60] = 1e6
    assert f.deviation(x, ONES, 0.0) == pytest.approx((3, 3), rel=0.2)
    assert f.deviation(1.0 * np.isin(CLOCK, [100, 400]), ONES, 0.0) == (0, 0)
    counts = 1.0 * np.random.default_rng(0).poisson(0.2, N)
    assert f.deviation(counts, ONES, 1.0) == pytest.approx((1, counts.std()), rel=0.2)
    assert f.deviation(counts + 0.01 * noise(N), ONES, 1.0) == pytest.approx((1, counts.std()), rel=0.2)


@pytest.mark.parametrize("seed", range(10))
def test_a_step_among_a_few_points_is_not_their_noise(seed):
    x = np.random.default_rng(seed).normal(size=8) + 1000 * (np.arange(8) >= 4)
    assert f.deviation(x, np.ones(8), 0.0)[0] < 30


def test_points_at_a_doubtful_edge_weigh_little_and_do_not_pass_for_quiet():
    x, trust = 3 * noise(N), np.where(CLOCK < 500, 0.02, 1.0)
    assert f.deviation(x, trust, 0.0) == pytest.approx((3, 3), rel=0.2)
    assert np.diff(sums_of(x, trust)[f.WEIGHT])[[100, 600]] == pytest.approx([0.02**3 / 0.1, 1])


@pytest.mark.parametrize("doubted", [1e-2, 1e-4, 1e-5, 1e-6, 1e-9])
def test_a_jump_keeps_its_size_however_doubtful_its_points_are(doubted):
    x, trust = noise(N) / 100 + np.where(CLOCK < 690, 0.0, 5.0), np.where(CLOCK < 680, 1.0, doubted)
    assert _contrast(0, *_sides(sums_of(x, trust), 0, 691))[0] == pytest.approx(5, rel=0.01)


def test_a_level_is_a_mean_with_spikes_clipped():
    x = np.append(noise(N).round(), [50, 900])
    assert f._level(x, 2.0) == pytest.approx(x.clip(np.median(x) - 2, np.median(x) + 2).mean())


def test_drift_is_a_slope_and_not_a_step():
    assert f.drift(0.05 * CLOCK + noise(N), CLOCK, 1.0) == pytest.approx(0.05, rel=0.05)
    assert f.drift(20 * (CLOCK > 350) + noise(N), CLOCK, 1.0) == 0


def test_a_few_points_keep_an_earlier_slope_only_if_they_bear_it_out():
    x, clock = 0.2 * CLOCK[:20] + noise(20) / 2, CLOCK[:20]
    halves = (np.median(x[10:]) - np.median(x[:10])) / 10
    assert [f._kept(earlier, x, clock) for earlier in (0.25, 1.0, -0.2, 0.0)] == [halves, 0, 0, 0]


@pytest.mark.parametrize(("shift", "gain"), [(50, 1), (200, 3), (-60, 0.4), (30, 0)])
def test_the_gain_of_a_swing(shift, gain):
    swing, trust = 20 * np.sin(CLOCK / 30), np.random.default_rng(0).uniform(0.3, 1.3, N)
    x = 100 + shift + gain * swing + noise(N)
    points = np.array([x, x - swing, trust, CLOCK])
    ratio = _ratio(points, 1, N, 100.0, 2.0)
    assert ratio == pytest.approx(x[-512:].sum() / (100 + swing[-512:]).sum())
    assert _gain(points, 1, N, ratio, 2.0, False) == pytest.approx(gain, rel=0.03)
    assert _gain(points, 1, N, 1.0, 2.0, True) == pytest.approx(gain, abs=0.03)
    assert _regressed(x, swing, trust) == pytest.approx(np.polyfit(swing, x, 1, w=trust.clip(0, 1))[0])
    left = x - gain * swing
    assert _misfit(x, swing, trust, float(gain), False) == pytest.approx(
        trust.clip(0, 1) @ np.abs(left - np.median(left))
    )


@pytest.mark.parametrize(
    ("start", "value", "last", "is_frozen"),
    [(1, 10.0, 10.0, True), (0, 10.0, 10.0, False), (0, 10.5, 10.5, True), (1, 10.5, 10.6, False)],
)
def test_one_value_is_frozen_unless_it_may_be_the_rest_between_jobs(start, value, last, is_frozen):
    x, swing = np.append(np.full(N - 1, value), last), 70.0 * (CLOCK > 600)
    assert _is_frozen(np.array([x, x - swing, ONES, CLOCK]), start, N, 10.0, 70.0) == is_frozen


def test_segments_with_one_ratio_share_their_gain():
    swing = 20 * np.sin(CLOCK / 10)
    x = (100 + swing) * np.select([CLOCK < 200, CLOCK < 500], [1, 3], 0.5) + noise(N) / 2
    segments = np.array([[0, 200, 0, 0], [200, 350, 0, 1], [350, 500, 0, 1], [500, N, 0, 1]])
    starts, gains, ratio = _gains(np.array([x, x - swing, ONES, CLOCK]), segments, 100.0, 6.0, 1.0)
    assert starts.tolist() == [0, 200, 200, 500]
    assert (*gains, ratio) == pytest.approx([1, 1, 3, 0.5, 0.5], rel=0.02)


@pytest.mark.parametrize(("known", "gain"), [(2.0, 2.0), (1.0, 1.0)])
def test_a_cut_that_has_left_the_window_keeps_its_gain_but_gets_no_new_one(known, gain):
    swing = 50.0 * (CLOCK > 300)
    x, segments = 2 * swing + noise(N), np.array([[0, 0, 0, 0], [0, N, 0, 1]])
    _, gains, ratio = _gains(np.array([x, x - swing, ONES, CLOCK]), segments, 0.0, 50.0, known)
    assert (gains[1], ratio) == pytest.approx((gain, gain), rel=0.02)


def test_a_night_shows_no_ratio_and_hands_on_the_last():
    points, segments = np.array([noise(N), noise(N), ONES, CLOCK]), np.array([[0, 0, 0, 0], [0, N, 0, 1]])
    assert math.isnan(_ratio(points, 0, N, 0.0, 50.0))
    assert _gains(points, segments, 0.0, 50.0, 2.0)[2] == 2


@pytest.mark.parametrize(("level", "ratio"), [(4.0, 2.0), (0.01, math.nan)])
def test_a_ratio_heeds_neither_a_missed_job_nor_noise_about_zero(level, ratio):
    swing, x = 70.0 * (CLOCK < 60), 2 * level + noise(N) / 2
    found = _ratio(np.array([x, x - swing, ONES, CLOCK]), 0, N, level, 70.0)
    assert found == pytest.approx(ratio, rel=0.02, nan_ok=True)


@pytest.mark.parametrize(("at", "last"), [(300, 299), (N - 9, N - 10), (N - 8, N), (50, N)])
def test_the_last_edge_of_a_segment(at, last):
    swing = 10.0 * (at <= CLOCK) + noise(N) / 10
    assert _last_edge(np.array([swing, 0 * swing, ONES, CLOCK]), 100, N, 10.0) == last


def test_contrasts_and_the_scans():
    sums = sums_of(noise(N) + 2 * (CLOCK > 600), np.random.default_rng(1).uniform(0.3, 1.3, N))
    stops, rungs = range(1, sums.shape[1]), range(len(RUNGS))
    expected = np.array([[contrast_by_hand(sums, rung, stop) for rung in rungs] for stop in stops])
    each = np.array([[_contrast(rung, *_sides(sums, rung, stop)) for rung in rungs] for stop in stops])
    np.testing.assert_allclose(np.where(np.isnan(expected), np.nan, each), expected, atol=1e-9)
    for rung in rungs:
        take_contrasts(sums, rung, 200, 3, 100, found := np.empty((3, 100)))
        np.testing.assert_allclose(found[0], expected[199:499:3, rung].prod(axis=1), atol=1e-9)
    limits = np.tile([3.0, 1.5, 1.0, 1.8], (len(RUNGS), 1))
    gaps, sureness = np.nan_to_num(expected).transpose(2, 0, 1)
    for rung, (feature, after, before, _) in enumerate(RUNGS):
        for stop in np.flatnonzero((gaps[:, rung] < 0) & (feature == f.SPREAD)) + 1:
            weights = np.diff(sums[f.WEIGHT, max(0, stop - after - before) : stop + 1])
            sureness[stop - 1, rung] *= min(1, weights[:-after].mean() / weights[-after:].mean()) ** 2
    shares = np.sign(gaps) * np.minimum(abs(gaps) * sureness / np.where(gaps > 0, 1.5, 3), abs(gaps) / 1.8)
    stop, rung = np.unravel_index(np.abs(shares).argmax(), shares.shape)
    assert scan(sums, limits, 1, -1, math.inf) == pytest.approx((shares[stop, rung], rung, stop + 1))
    assert scan(sums, limits, 1, -1, 1.0)[2] == 1 + np.argmax(np.abs(shares).max(axis=1) >= 1)
    across = [
        shares[600 + after - 1, i] if 600 + after < sums.shape[1] else 0
        for i, after in enumerate(RUNGS[:, 1])
    ]
    assert scan_from(sums, limits, 600) == pytest.approx((max(across, key=abs), np.abs(across).argmax()))


def test_the_tally_and_the_jitter():
    sums, tally, jitter = sums_of(noise(N)), cal.new_tally(), np.zeros(f.FEATURES + 1)
    cal.gather(sums, 0, 0, N, False, tally)
    cal.add_jitter(sums, jitter)
    for rung, (_, after, _, _) in enumerate(RUNGS):
        stride = max(1, after // 2)
        gaps = np.prod([contrast_by_hand(sums, rung, stop) for stop in range(1, N - 1, stride)], axis=1)
        gaps = gaps[~np.isnan(gaps)]
        blocks = np.split(gaps, range(size := math.ceil((8 + 2 * after) / stride), len(gaps), size))
        rises = sorted([block.max(initial=0) for block in blocks] + [0] * cal.PEAKS, reverse=True)
        assert tally[rung, : cal.COUNT] == pytest.approx([stride * gaps @ gaps, stride * len(gaps)])
        assert tally[rung, cal.RISES :] == pytest.approx(rises[: cal.PEAKS])
    assert jitter[:-1] == pytest.approx((np.diff(sums[:-1], 2) ** 2).sum(axis=1) / 2)


def test_limits_in_gaussian_noise_are_about_the_depth_in_standard_errors():
    reading = read(Window(rows_of(noise(2048)), 0), PLAIN, [], depth=5.6)
    levels = RUNGS[:, 0] == f.LEVEL
    errors = np.sqrt(1 / RUNGS[levels, 1] + 1 / RUNGS[levels, 2])
    assert reading.limits[levels, 2] == pytest.approx(errors, rel=0.25)
    depths = reading.limits[levels, 1] / errors
    assert 4.8 < depths.min() < depths.max() < 9


@pytest.mark.parametrize("extent", [Band(-3e60, 3e60), Band(0.0, 0.0)], ids=["wide", "flat but for spikes"])
def test_a_memory_survives_the_store_at_any_scale(extent):
    tally = cal.new_tally()
    cal.gather(sums_of(1e60 * noise(N)), 0, 0, N, False, tally)
    np.testing.assert_allclose(Memory.load(Memory.of(tally, extent, Band()).saved()).recall(), tally, 1e-6)


def test_a_memory_saved_with_fewer_rungs_knows_nothing_of_the_others():
    tally, *rest = Memory.of(cal.new_tally() + 1, Band(0.0, 1.0), Band()).saved()
    loaded = Memory.load([tally[: len(tally) // len(RUNGS) * 19], *rest]).recall()
    assert loaded[:19].all() and not loaded[19:].any() and len(loaded) == len(RUNGS)


def test_a_memory_saved_without_a_band_has_an_empty_one():
    saved = Memory.of(cal.new_tally(), Band(1.0, 5.0), Band(2.0, 3.0)).saved()
    assert (Memory.load(saved).band, Memory.load(saved[:4]).band) == ((2.0, 3.0), Band())


@pytest.mark.parametrize("block", [1, 16])
def test_levels_are_means_of_the_running_median_that_end_with_the_newest(block):
    medians = np.median(sliding_window_view(noise(N), 5), axis=1)
    expected = medians[len(medians) % block :].reshape(-1, block).mean(axis=1)
    np.testing.assert_allclose(levels_of(noise(N), block), expected)


@pytest.mark.parametrize(("seed", "told"), [(0, -math.inf), (1, -math.inf), (2, 3.0), (3, 3.0)])
def test_the_upper_bound_is_the_lowest_of_any_earlier_band(seed, told):
    levels, t = noise(60, seed).cumsum(), np.random.default_rng(seed).exponential(size=60).cumsum()
    bounds = []
    for k in range(10, 60):
        band = [-1.0, 2.0, *levels[: k + 1]]
        width = 0.9 * (np.ptp(band) + 0.5) * (1 + 12 / (21 + k))
        times = 3 * (t[-1] - t[k]) / ((t[k] - t[0]) / k * (20 + k)), 1.5 * (t[-1] - t[k]) / (t[k] - told)
        bounds.append((max(band) + width * max(1, *times), max(band)))
    bound, top = min(bounds)
    left = 1 + np.flatnonzero(levels <= top)[-1]
    assert upper_bound(levels, t, -1.0, 2.0, 20.0, 10, told, 0.5, 0.9) == pytest.approx((bound, top, left))


@pytest.mark.parametrize("way", [1, -1])
def test_a_bound_is_passed_by_most_of_37_points_and_not_by_a_burst(way):
    x = noise(N)
    x[100:118] += way * 20
    x[400:] += way * 20
    assert (first_beyond(x, 0, -9.0, 9.0), first_beyond(x[:410], 0, -9.0, 9.0)) == (418, 410)


@pytest.mark.parametrize(("seed", "most"), [(0, 10), (1, 20), (2, 128), (3, N)])
def test_a_freeze_is_eight_times_the_longest_of_the_runs_before_it(seed, most):
    lengths = np.random.default_rng(seed).geometric(0.4, 200)
    x = np.insert(np.arange(200.0).repeat(lengths), [50, -1], np.nan)
    enough = max(32, 8 * lengths[-1 - most : -1].max() + 1) if most >= 16 else math.inf
    assert last_run(x, most) == (lengths[-1], enough)


def test_the_first_frozen_point_ends_a_run_that_is_long_enough():
    x = noise(N)
    x[100:139], x[300:400] = 1.0, 2.0
    found = [first_frozen(x, first, enough) for first, enough in [(0, 40), (350, 40), (0, 39), (0, math.inf)]]
    assert found == [339, 350, 138, N]


def test_the_range_and_lasting_jumps_ignore_spikes():
    x = noise(N) + 30 * (CLOCK >= 400)
    x[100:102], x[200:206] = 1000, 25
    middle = np.median(sliding_window_view(x, 5), axis=1)
    assert median_range(x) == (middle.min(), middle.max())
    first, last = next_step(x, 0, N, 1.0)
    assert 388 <= first <= 400 <= last <= 412
    assert next_step(x, 410, N, 1.0) == (N, N)


@pytest.mark.parametrize("offset", [0, 1e9])
@pytest.mark.parametrize(("height", "length", "is_step"), [(4, 1, True), (1, 1, False), (4, 60, False)])
def test_two_bands_that_barely_overlap_are_a_step_and_a_ramp_is_not(offset, height, length, is_step):
    first, last = next_step(offset + noise(N) + height * np.clip((CLOCK - 399) / length, 0, 1), 0, N, 1.0)
    assert first <= 400 <= last < first + 20 if is_step else first == last == N


def test_points_of_a_relation_a_category_and_a_curve():
    a, b = noise(50), noise(50, 1)
    a[7] = math.nan
    rows, known = rows_of(a, b, np.arange(50.0)), np.flatnonzero(~np.isnan(a))
    present, (values, *_) = points_of(rows, 0, np.array([2, 3, 0.5, -1, 0]), *FLAT, *FLAT)
    assert (list(present), list(values)) == (list(known), list((a - b / 2)[known]))
    assert list(points_of(rows, 0, np.array([4, -1, 0, 3, 0.0]), *FLAT, *FLAT)[1][0]) == list(
        np.arange(50) % 8 == 3
    )
    cycle = Cycle(0.0, 7.0, 70.0, Profile(noise(9, 2), np.full(9, 2.0), 1.0, np.zeros(0), 0.0, ONES), 0.0)
    _, (_, residuals, trust, _) = points_of(
        rows, 0, np.array([3, -1, 0, -1, 1.0]), *Curve.of(cycle, 0), *FLAT
    )
    assert residuals == pytest.approx(b - cycle.at(np.arange(50.0)), abs=1e-3)
    assert trust == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("gain", [0.0, 0.4, 3.0])
def test_a_curve_is_scaled_about_where_the_stretch_begins(gain):
    centre, doubt = 5 * np.sin(CLOCK / 30), np.full(N, 2.0)
    curve = Curve.of(
        Cycle(0.0, 1.0, 60 * math.pi, Profile(centre, doubt, 1.0, np.zeros(0), 0.0, ONES), 0.0), 0
    )
    rows, inside = rows_of(np.zeros(N)), (CLOCK >= 200) & (CLOCK < 500)
    _, (_, residuals, trust, _) = points_of(rows, 0, PLAIN.recipe, *curve.scaled(200.0, 500.0, gain), *FLAT)
    assert -residuals == pytest.approx(centre + inside * (gain - 1) * (centre - centre[200]), abs=2e-3)
    assert trust == pytest.approx(np.where(inside, 0.5 / max(1, gain) if gain else 1, 0.5), abs=1e-3)


def test_the_bounds_of_a_curve_and_their_noise():
    centre, doubt = np.repeat([-10.0, 5.0, 40.0], 20), np.repeat([1.0, 9.0, 2.0], 20)
    doubt[40:43] = 30  # An edge is not noise.
    cycle = Cycle(0.0, 1.0, 60.0, Profile(centre, doubt, 1.0, ONES, 0.0, ONES), 0.0)
    np.testing.assert_allclose(Curve.of(cycle, 0.0).bounds, [[-10, 40], [1, 2]], rtol=0.001)


@pytest.mark.parametrize("since", [-7.5, 0.0, 3.0])
def test_a_curve_is_its_profile_in_sixteen_bits_with_the_oldest_cycle_repeated(since):
    centre, doubt = noise(12), 0.1 + noise(12, 1) ** 2
    curve = Curve.of(Cycle(0.0, 1.0, 4.0, Profile(centre, doubt, 0.5, ONES, 0.0, ONES), 0.0), since)
    places = [i if i >= 0 else i % 4 for i in range(math.floor(since), 12)]
    assert curve.table[0] * curve.axis[2] / 32767 == pytest.approx(centre[places], abs=1e-4)
    assert curve.table[1] * 3.5 / 32767 == pytest.approx(np.minimum(3.5, 0.5 / doubt[places]), abs=1e-4)


@pytest.mark.parametrize(("is_share", "is_coarse"), [(False, False), (False, True), (True, False)])
def test_the_least_move_of_each_rung(is_share, is_coarse):
    set_least(limits := np.zeros((len(RUNGS), 4)), 4.0, 100.0, 12.0, is_share, is_coarse)
    edges, spreads = math.inf if is_share or is_coarse else 1.8, math.inf if is_share else 0
    levels = [12, 10, 6, 4, 5, *[4] * 6]
    assert limits[:, 3] == pytest.approx([*levels, *[edges] * 4, *[spreads] * 4, 0, 0])


def test_the_steepest_edge_of_a_curve():
    centre = np.where(CLOCK % 100 < 20, 9.0, -9.0) + noise(N)
    curve = Curve.of(Cycle(0.0, 1.0, 100.0, Profile(centre, ONES, 1.0, np.zeros(0), 0.0, ONES), 0.0), 0)
    assert curve.steepest == pytest.approx(np.abs(centre[3:] - centre[:-3]).max(), rel=1e-3)
    assert FLAT.steepest == 0


@pytest.mark.parametrize("spread", [1, 3])
@pytest.mark.parametrize("hours", [-1, 0, 1])
def test_a_season_follows_the_clocks(hours, spread):
    t = np.arange(0, 3 * DAY, 300.0)
    day = lambda t: 20 * np.sin(2 * np.pi * t / DAY)  # noqa: E731
    curve = Curve.of(
        Cycle(0.0, 300.0, DAY, Profile(day(t), np.ones(len(t)), 1.0, np.zeros(0), 0.0, ONES), 0.0), 0
    )
    due = day(t + hours * HOUR * (t > 1.75 * DAY))[:-24]
    moved = on_local_time(curve, t[:-24], due + spread * noise(len(due)))
    assert moved.table[0, :-24] * 20.0 / 32767 == pytest.approx(due, abs=1.5 * spread)


@pytest.mark.parametrize("size", [1.2, 8])
def test_the_sentinel_rings_at_the_same_point_however_they_come(size):
    rows = rows_of(noise(1300) + size * (np.arange(1300) >= 1100))
    reading = read(Window(rows[:1000], 0), PLAIN, [], depth=5.6)
    watches, buffer = [Watch(PLAIN, 0, 0.0, reading.gauge, reading.limits)], Buffer(rows)
    sums = f.running_sums(rows[:, 2].copy(), np.ones(1300), rows[:, 0].copy(), 0.0, reading.gauge)
    expected = scan(sums, reading.limits, 999, f.LAG, 1.0)[2] + f.LAG
    assert 1103 <= expected < 1200
    assert first_alarm(watches, buffer, 1000, 1300, 1.0) == expected
    assert (
        next(filter(None, (first_alarm(watches, buffer, i, i + 1, 1.0) for i in range(1000, 1300))))
        == expected
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_shift_between_bands_is_where_brute_force_finds_it(seed):
    x = noise(N, seed) + (1.5 + seed / 4) * (CLOCK >= 300)

    def parts_bands(cut):
        a, b = x[cut - 46 : cut - 6], x[cut + 6 : cut + 46]
        gap, variance = abs(b.mean() - a.mean()), (a.var() + b.var()) / 2
        jitter = np.mean(np.square([np.diff(a), np.diff(b)])) / 2
        is_sharp = abs(b[:6].mean() - a[-6:].mean()) > 0.8 * gap
        return gap > 2 * variance**0.5 and variance < 1.6 * jitter and is_sharp

    places = filter(parts_bands, range(46, N - 45, 2))
    best = max(places, key=lambda cut: abs(x[cut : cut + 46].sum() - x[cut - 46 : cut].sum()), default=N)
    assert _next_shift(x) == best


def test_stays_are_the_finished_runs_at_a_level_however_noisy_they_are():
    x, rows = noise(N), 2 * np.arange(N)
    for start, stop in ((100, 110), (300, 301), (400, 460), (650, N)):
        x[start:stop] += 10
    x[420:430] -= 4
    first, lengths = _stays(x, rows, 10.0, 10.0)
    assert (first, lengths.tolist()) == (200, [20, 120])


@pytest.mark.parametrize(("start", "cut"), [(600, 620), (600, 699), (300, 690), (0, 400)])
def test_a_landing_is_judged_by_the_drift_over_as_long_a_time(start, cut):
    x, third, lag = np.cumsum(noise(700)), max(1, (700 - cut) // 3), 700 - start
    before, after = x[cut - 1], x[cut]
    drifts = sorted(abs(x[i] - x[i - lag]) for i in range(lag, start))
    drift = drifts[int(0.9 * len(drifts))] if len(drifts) >= lag else np.inf
    level, earlier = np.median(x[-third:]), np.median(x[-2 * third : -third])
    there, here = (np.sum(np.abs(x[:cut] - each) < abs(after - before) / 3) for each in (after, before))
    expected = level, 2 * drift + 6 * abs(level - earlier), 2 * there >= here
    assert _landing(x, start, cut, before, after) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("start", "stop", "is_frozen"), [(300, 340, True), (290, 340, True), (300, 315, False), (250, 400, False)]
)
def test_a_segment_began_with_a_freeze_if_a_long_run_covers_its_first_points(start, stop, is_frozen):
    x = noise(N)
    x[300:stop] = 1.0
    assert has_frozen(x, start) == is_frozen

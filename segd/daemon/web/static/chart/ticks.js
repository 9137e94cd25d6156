// Round places on an axis, no more of them than there is room to label.

import { digitsFor, number } from "../format.js";
import { MONTHS, clock, day, fromWall, isDate, offsetAt, wall } from "../time.js";

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const STEPS = [1, 2, 5, 10, 15, 30, ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE), ...[1, 2, 3, 6, 12].map((n) => n * HOUR), ...[1, 2, 4, 7, 14].map((n) => n * DAY)];
const SUFFIXES = [["T", 1e12], ["G", 1e9], ["M", 1e6], ["k", 1e3]];

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => power * factor >= least);
}

function multiples(step, start, stop) {
  const first = Math.ceil(start / step);
  return Array.from({ length: Math.min(50, Math.max(0, Math.floor(stop / step) - first + 1)) }, (_, n) => (first + n) * step + 0);
}

export function numberTicks([low, high], most) {
  const step = roundStep((high - low) / most);
  const size = Math.max(Math.abs(low), Math.abs(high));
  const [suffix, unit] = (size >= 1e4 && size < 1e15 && SUFFIXES.find(([, unit]) => size >= unit && 100 * step >= unit)) || ["", 1];
  return multiples(step, low, high).map((at) => ({ at, text: number(at / unit, digitsFor(size, step)) + (at ? suffix : "") }));
}

export function timeTicks([start, stop], most) {
  if (!isDate(start) || !isDate(stop)) return numberTicks([start, stop], most);
  const least = (stop - start) / most;
  const step = least < 1 ? roundStep(least) : STEPS.find((each) => each >= least);
  if (!step) return monthTicks(start, stop, least);
  const digits = step < 1 ? 12 : step < MINUTE ? 8 : 5;
  return multiples(step, start + offsetAt(start), stop + offsetAt(stop)).map((local) => {
    const at = fromWall(local);
    return { at, text: local % DAY ? clock(at, digits) : day(at) };
  });
}

function monthTicks(start, stop, least) {
  const months = least / (30.5 * DAY);
  const step = [1, 2, 3, 6].find((each) => each >= months) ?? 12 * Math.ceil(months / 12);
  const monthOf = (t) => 12 * wall(t).getUTCFullYear() + wall(t).getUTCMonth();
  return multiples(step, monthOf(start) + 1, monthOf(stop)).map((month) => {
    const year = Math.floor(month / 12);
    return { at: fromWall(Date.UTC(year, month % 12) / 1000), text: month % 12 ? MONTHS[month % 12] : String(year) };
  });
}

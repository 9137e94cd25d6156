// Times, in the reader's zone or in UTC.

const YEAR_1973 = 1e8; // Smaller times count from something other than the epoch.
const YEAR_9999 = 2.5e11;
const UNITS = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]];
export const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

let inUtc = localStorage.getItem("segd-zone") === "UTC";

export function switchZone() {
  inUtc = !inUtc;
  localStorage.setItem("segd-zone", inUtc ? "UTC" : "local");
}

export const now = () => Date.now() / 1000;
export const isDate = (t) => t >= YEAR_1973 && t < YEAR_9999;
export const offsetAt = (t) => (inUtc ? 0 : -60 * new Date(t * 1000).getTimezoneOffset());

// A date whose UTC fields read as the clock on the wall.
export const wall = (t) => new Date(Math.round((t + offsetAt(t)) * 1000));
export const fromWall = (seconds) => seconds - offsetAt(seconds - offsetAt(seconds));

const zoneNames = new Intl.DateTimeFormat(undefined, { timeZoneName: "short" });
export const zone = (t = now()) =>
  inUtc ? "UTC" : zoneNames.formatToParts(t * 1000).find(({ type }) => type === "timeZoneName").value;

export const clock = (t, digits = 8) => wall(t).toISOString().slice(11, 11 + digits);
export const day = (t) => `${wall(t).getUTCDate()} ${MONTHS[wall(t).getUTCMonth()]}`;

function dated(t) {
  const year = wall(t).getUTCFullYear();
  return `${day(t)}${year === wall(now()).getUTCFullYear() ? "" : ` ${year}`} ${clock(t)}`;
}

export const moment = (t) => (isDate(t) ? `${dated(t)} ${zone(t)}` : `t = ${Number(t.toPrecision(10))}`);

export function between(start, stop) {
  if (!isDate(start) || !isDate(stop) || zone(start) !== zone(stop)) return `${moment(start)} – ${moment(stop)}`;
  const sameDay = stop - start < 86400 && day(start) === day(stop);
  return `${dated(start)} – ${sameDay ? clock(stop) : dated(stop)} ${zone(stop)}`;
}

export function duration(seconds) {
  const [unit, length] = UNITS.find(([, length]) => seconds >= (length === 86400 ? 2 : 1) * length) ?? UNITS.at(-1);
  const amount = seconds / length;
  return `${amount < 10 ? Number(amount.toPrecision(2)) : Math.round(amount).toLocaleString("en")} ${unit}`;
}

export function ago(t) {
  const seconds = now() - t;
  if (!isDate(t) || Math.abs(seconds) > 60 * 86400) return moment(t);
  if (seconds < -5) return `in ${duration(-seconds)}`;
  return seconds < 1 ? "now" : `${duration(Math.floor(seconds))} ago`;
}

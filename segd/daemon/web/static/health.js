// The daemon's figures, and notices of whatever is wrong.

import { get } from "./api.js";
import { byId, el, show } from "./dom.js";
import { count, counted } from "./format.js";
import { moment, now } from "./time.js";

const RATE_READINGS = 6;

let readings = [];
let lastAnswer = null;

export const latestStatus = () => readings.at(-1);

export async function refreshHealth() {
  const status = await get("status");
  readings = [...readings.filter(({ uptime }) => uptime < status.uptime), status].slice(-RATE_READINGS);
  const rate = (status.points - readings[0].points) / (status.uptime - readings[0].uptime);
  const rejects = Object.entries(status.rejects).map(([reason, n]) => `${reason}: ${count(n)}`).join(", ");
  const figures = [
    counted(status.streams, "stream"),
    !Number.isNaN(rate) && `${count(rate < 10 ? Number(rate.toFixed(1)) : Math.round(rate))} points/s`,
    `backlog ${count(status.backlog)}`,
    rejects && `rejected ${rejects}`,
    `segd ${status.version}`,
  ];
  show(byId("figures"), figures.filter(Boolean).join(" · "));

  lastAnswer = now();
  announce(status.ready ? "live" : "starting", [
    ...(status.ready ? [] : ["Starting. Points are being kept, and will be examined in a moment."]),
    ...status.problems,
    ...(status.config_error ? [`The config was not reloaded: ${status.config_error}`] : []),
    ...faults("Plugin", status.plugins),
    ...faults("Source", status.sources),
    ...faults("Alert rule", status.alerts),
  ]);
}

export function showDisconnected(error) {
  const cause = error.status ? `The daemon answered: ${error.message}.` : "The daemon is not answering.";
  const since = lastAnswer ? ` This is how things stood at ${moment(lastAnswer)}.` : "";
  announce("disconnected", [`${cause}${since} Trying again…`]);
}

const faults = (role, parts) =>
  Object.entries(parts)
    .filter(([, { ok }]) => !ok)
    .map(([name, { error, pending }]) => `${role} ${name}: ${error}${pending ? ` (${count(pending)} waiting)` : ""}`);

function announce(state, notices) {
  document.body.dataset.connection = state;
  byId("connection").className = `state ${state}`;
  show(byId("connection"), el("span", {}, state));
  show(byId("notices"), notices.map((notice) => el("li", {}, notice)));
}

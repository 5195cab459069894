// At a glance: is everything well, and if not, what is wrong, where, and what to do.

import { h } from "./dom.js";
import { PROTOCOLS, SIGNS, allFaults, controlBadge, counted, current, faultFinding, figures, finding, section } from "./parts.js";
import { stripView } from "./pixels.js";

/** @typedef {import("./types.js").Status} Status */

/** @param {Status} status */
function warnings(status) {
  const { mqtt, gateway } = status;
  return [
    mqtt && mqtt.error && finding("warn", "The broker is not connected", `${mqtt.host}:${mqtt.port}: ${mqtt.error}`),
    gateway.storage_error && finding("warn", "Nothing is being saved", gateway.storage_error),
    ...status.unpatched.filter((stray) => stray.hint).map((stray) =>
      finding("warn", `${PROTOCOLS[stray.protocol]} ${stray.universe} arrives, but is not patched`, stray.hint || "")),
    ...status.fixtures.filter((fixture) => fixture.control === "failsafe").map((fixture) =>
      finding("warn", `${fixture.name} has lost its console`, "It stays as it is until the console returns, or it is set from here.")),
  ].filter(Boolean);
}

/** @param {Status} status */
function verdict(status) {
  const faults = allFaults(status);
  const others = warnings(status);
  const tone = faults.length ? "bad" : others.length ? "warn" : "good";
  const headline = faults.length ? counted(faults.length, "fault") : others.length ? counted(others.length, "warning") : "All is well";
  const live = status.universes.filter((universe) => universe.live).length;
  return h(`section.card.verdict.${tone}`, { key: "verdict" },
    h("div.headline", { role: "status" }, h("span.sign", { "aria-hidden": "true" }, SIGNS[tone]), h("h2", {}, headline)),
    faults.length + others.length > 0 && h("ul.findings", {}, faults.map(faultFinding), others),
    figures([
      ["Chips online", `${status.devices.filter((device) => device.online).length} of ${status.devices.length}`],
      ["Universes live", `${live} of ${status.universes.length}`],
      ["LED current", current(status.devices.reduce((sum, device) => sum + device.current_ma, 0))],
      ["Broker", status.mqtt ? (status.mqtt.connected ? "Connected" : "Not connected") : "Off"],
    ]));
}

/** @type {import("./types.js").Page} */
export const overview = {
  id: "overview",
  title: "Overview",
  showsPixels: true,
  view(status) {
    const faults = allFaults(status);
    const cards = status.fixtures.map((fixture) =>
      h("article.card", { key: fixture.id },
        h("header", {}, h("h3", {}, fixture.name), controlBadge(fixture)),
        stripView(fixture, faults)));
    const empty = h("p.quiet", {}, "There are no fixtures yet. Add some under Settings.");
    return [verdict(status), section("Live output", cards.length ? h("div.cards", {}, cards) : empty)];
  },
};

// Small pieces that several pages use. Every state has a sign and a word besides its colour.

import { h } from "./dom.js";
import { call, mayControl } from "./link.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {"good" | "warn" | "bad" | "plain" | "live"} Tone */

export const SIGNS = { good: "✓", warn: "!", bad: "✕", plain: "○", live: "●" };
export const PROTOCOLS = { artnet: "Art-Net", sacn: "sACN", ddp: "DDP block" };

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;
/** @param {number} ma */
export const current = (ma) => (ma >= 1000 ? `${(ma / 1000).toFixed(1)} A` : `${Math.round(ma)} mA`);
/** @param {number} ratio */
export const percent = (ratio) => `${Math.round(100 * ratio)} %`;
/** @param {string} iso */
export const moment = (iso) => new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
/** @param {import("./types.js").Status} status */
export const allFaults = (status) => status.devices.flatMap((device) => device.faults);

/**
 * @param {Tone} tone
 * @param {string} text
 */
export function badge(tone, text) {
  return h(`span.badge.${tone}`, {}, h("span", { "aria-hidden": "true" }, SIGNS[tone]), text);
}

/** @param {import("./types.js").Light} light */
export function controlBadge(light) {
  const words = { home: "Home", console: "Console", both: "Console + home", failsafe: "Console lost", test: "Test pattern" };
  const tone = light.control === "home" ? "plain" : light.control === "failsafe" ? "warn" : "live";
  return badge(tone, words[light.control]);
}

/**
 * A button that makes one API call.
 * @param {string} label
 * @param {string} method
 * @param {string} path
 * @param {any} [body]
 * @param {Record<string, any>} [props]
 */
export function action(label, method, path, body, props) {
  return h("button", { type: "button", disabled: !mayControl(), onclick: () => call(method, path, body), ...props }, label);
}

/**
 * @param {string} title
 * @param {...Child} children
 */
export function section(title, ...children) {
  return h("section", { key: title }, h("h2", {}, title), children);
}

/** @param {[string, Child][]} pairs */
export function figures(pairs) {
  return h("dl.figures", {}, pairs.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))));
}

/**
 * On a phone each row becomes a block, with the headings beside the cells.
 * @param {string[]} headings
 * @param {Child[][]} rows
 */
export function table(headings, rows) {
  return h("div.card.flush", {}, h("table", {},
    h("thead", {}, h("tr", {}, headings.map((heading) => h("th", { scope: "col" }, heading)))),
    h("tbody", {}, rows.map((row) => h("tr", {}, row.map((cell, i) => h("td", { "data-label": headings[i] }, h("div", {}, cell))))))));
}

/**
 * Something that is wrong, and what to do about it.
 * @param {Tone} tone
 * @param {string} title
 * @param {string} advice
 * @param {string} [detail]
 */
export function finding(tone, title, advice, detail) {
  return h(`li.finding.${tone}`, {},
    h("span.sign", { "aria-hidden": "true" }, SIGNS[tone]),
    h("div", {}, h("strong", {}, title), h("p", {}, advice), detail && h("p.quiet", {}, detail)));
}

/** @param {import("./types.js").Fault} fault */
export function faultFinding(fault) {
  const detail = [
    `Device ${fault.device}${fault.channel === undefined ? "" : `, channel ${fault.channel}`}`,
    fault.since && `since ${moment(fault.since)}`,
    fault.count > 1 && `${fault.count} times`,
  ];
  return finding("bad", fault.text, fault.advice, detail.filter(Boolean).join(" · "));
}

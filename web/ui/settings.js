// The configuration file, with the daemon's own checks before saving; and files for consoles.

import { h } from "./dom.js";
import { http, link, mayControl, notify } from "./link.js";
import { SIGNS, badge, section, table } from "./parts.js";

/** @typedef {{severity: "error" | "warning", line: number, path: string, message: string}} Problem */

const editor = {
  /** The configuration that `saved` was read under. */
  generation: 0,
  saved: "",
  text: "",
  /** @type {?string} The text that `problems` are about. */
  checked: null,
  /** @type {Problem[]} */
  problems: [],
  isGood: false,
};

const isEdited = () => editor.text !== editor.saved;
window.addEventListener("beforeunload", (event) => isEdited() && event.preventDefault());

/**
 * @param {string} method
 * @param {string} path
 */
async function submit(method, path) {
  const { text } = editor;
  const answer = await (await http(method, path, text)).json();
  if (answer.problems) Object.assign(editor, { checked: text, problems: answer.problems, isGood: answer.ok });
  if (method !== "PUT") return;
  if (answer.ok) Object.assign(editor, { saved: text });
  notify(answer.ok ? "Saved, and in force." : answer.error);
}

/** @param {number} line */
function goToLine(line) {
  const area = document.querySelector("textarea");
  if (!area) return;
  const lines = area.value.split("\n");
  const start = lines.slice(0, line - 1).reduce((sum, text) => sum + text.length + 1, 0);
  area.focus();
  area.setSelectionRange(start, start + (lines[line - 1] || "").length);
  area.scrollTop = (area.scrollHeight * (line - 4)) / lines.length;
}

/** @param {Problem} problem */
function problemItem(problem) {
  const tone = problem.severity === "error" ? "bad" : "warn";
  return h(`li.finding.${tone}`, {},
    h("span.sign", { role: "img", "aria-label": problem.severity }, SIGNS[tone]),
    h("div", {}, h("strong", {}, problem.path), h("p", {}, problem.message)),
    problem.line > 0 && h("button", { type: "button", onclick: () => goToLine(problem.line) }, `Line ${problem.line}`));
}

function editorCard() {
  const isChecked = editor.checked === editor.text;
  const state = !isChecked ? badge("plain", "Checking")
    : !editor.isGood ? badge("bad", "Has errors") : badge("good", isEdited() ? "Good, not saved yet" : "In force");
  const oninput = (/** @type {{target: HTMLTextAreaElement}} */ event) => {
    editor.text = event.target.value;
    link.onChange();
  };
  const revert = () => {
    editor.text = editor.saved;
    link.onChange();
  };
  const maySave = link.access === "token" && isEdited() && isChecked && editor.isGood;
  const area = { value: editor.text, oninput, spellcheck: "false", autocapitalize: "off", wrap: "off", "aria-label": "Configuration" };
  return h("div.card", { id: "editor" },
    h("textarea", area),
    h("ul.findings", { "aria-live": "polite" }, editor.problems.map(problemItem)),
    h("div.row.spread", {}, state, h("div.row", {},
      h("button", { type: "button", disabled: !isEdited(), onclick: revert }, "Revert"),
      h("button.primary", { type: "button", disabled: !maySave, onclick: () => submit("PUT", "/config") }, "Save and apply"))),
    link.access !== "token" && h("p.quiet", {}, "Saving needs the token. Set web.token_file in the file on the gateway, and reload."));
}

/**
 * A link could not carry the token, so the file is fetched and then offered.
 * @param {string} label
 * @param {string} path
 */
function download(label, path) {
  const onclick = async () => {
    const response = await http("GET", path);
    if (!response.ok) return notify((await response.json()).error);
    const anchor = document.createElement("a");
    anchor.download = (response.headers.get("Content-Disposition") || "").split('"')[1];
    anchor.href = URL.createObjectURL(await response.blob());
    anchor.click();
    setTimeout(() => URL.revokeObjectURL(anchor.href), 60000);
  };
  return h("button", { type: "button", onclick }, label);
}

/** @type {import("./types.js").Page} */
export const settings = {
  id: "settings",
  title: "Settings",
  refreshMs: 300,
  async refresh() {
    if (!link.status || !mayControl()) return;
    const { generation } = link.status.gateway;
    const response = generation !== editor.generation && !isEdited() && (await http("GET", "/config"));
    const text = response && response.ok && (await response.text());
    if (typeof text === "string" && !isEdited()) Object.assign(editor, { generation, saved: text, text });
    if (editor.generation && editor.checked !== editor.text) await submit("POST", "/config/check");
  },
  view(status) {
    const files = status.fixtures.map(({ id, name }) =>
      [name, h("div.row", {}, download("QLC+", `/fixtures/${id}/qlcplus`), download("GDTF", `/fixtures/${id}/gdtf`))]);
    return [
      section("Configuration", mayControl() ? editorCard() : h("p.quiet", {}, "With no token set, only the gateway itself may see it.")),
      section("Files for consoles", table(["For", "Download"], [["The whole patch", download("CSV", "/patch.csv")], ...files])),
      h("p.quiet", {}, `ledgate ${status.gateway.version} · `, h("a", { href: "openapi.json" }, "API description")),
    ];
  },
};

// Live pixels. Each fixture is a canvas with one canvas pixel for each LED, which CSS enlarges.

import { h } from "./dom.js";

/** @typedef {import("./types.js").Status} Status */
/** @typedef {import("./types.js").Fixture} Fixture */

const HEADER_BYTES = 4;
/** An LED that is dark can still be seen. */
const UNLIT = 38;
/** @type {Record<string, number[]>} */
const TINTS = { r: [1, 0, 0], g: [0, 1, 0], b: [0, 0, 1], w: [1, 0.86, 0.62], c: [0.78, 0.88, 1] };

/** @param {number} pixels */
function columnsFor(pixels) {
  if (pixels <= 20) return pixels;
  return pixels <= 100 ? 20 : 10 * Math.ceil(Math.sqrt(pixels * 5) / 10);
}

/**
 * @param {Fixture} fixture
 * @param {import("./types.js").Fault[]} faults All that are active.
 */
export function stripView(fixture, faults) {
  const columns = columnsFor(fixture.pixels);
  const rows = Math.ceil(fixture.pixels / columns);
  const marks = faults.filter((fault) => fault.fixture === fixture.id).map((fault) => {
    const pixel = fault.pixel || 0;
    const vars = { column: pixel % columns, row: Math.floor(pixel / columns) };
    return h("span.mark", { vars, title: fault.text, role: "img", "aria-label": fault.text, "data-pixel": pixel }, "✕");
  });
  const canvas = { width: columns, height: rows, "data-fixture": fixture.id, role: "img", "aria-label": `Live pixels of ${fixture.name}` };
  return h("div.stage", {}, h(columns > 80 ? "div.strip.fine" : "div.strip", { vars: { columns, rows } }, h("canvas", canvas), marks));
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Fixture} fixture
 * @param {Uint8Array} levels
 */
function paint(canvas, fixture, levels) {
  const context = canvas.getContext("2d");
  if (!context) return;
  const tints = [...fixture.colors].map((letter) => TINTS[letter]);
  const image = context.createImageData(canvas.width, canvas.height);
  for (let pixel = 0; pixel < fixture.pixels; pixel++) {
    for (let part = 0; part < 3; part++) {
      let sum = 0;
      for (let place = 0; place < tints.length; place++) sum += levels[pixel * tints.length + place] * tints[place][part];
      image.data[4 * pixel + part] = UNLIT + (sum * (255 - UNLIT)) / 255;
    }
    image.data[4 * pixel + 3] = 255;
  }
  context.putImageData(image, 0, 0);
}

/**
 * Paints every strip on the page. A frame from another configuration than the status is skipped.
 * @param {Status} status
 * @param {ArrayBuffer} frame
 */
export function paintStrips(status, frame) {
  if (new DataView(frame).getUint32(0) !== status.gateway.generation) return;
  const canvases = new Map([...document.querySelectorAll("canvas")].map((canvas) => [canvas.dataset.fixture, canvas]));
  let offset = HEADER_BYTES;
  for (const fixture of status.fixtures) {
    const length = fixture.pixels * fixture.colors.length;
    const canvas = canvases.get(fixture.id);
    if (canvas) paint(canvas, fixture, new Uint8Array(frame, offset, length));
    offset += length;
  }
}

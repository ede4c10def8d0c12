// A server as a tank that its queue fills, and a link as a line as thick as its traffic. Each is built once, and
// returns the function that brings it up to date.

import { figure, set, svg, write } from "./dom.js";

/** @import {AgentState} from "./api.js" */
/** @import {Point, Spot} from "./layout.js" */
/** @typedef {{top: number, chosen: boolean, heads: number}} View The queue that fills a tank, and the level headed. */

/**
 * @param {number} x
 * @param {number} y
 * @param {number} reach
 * @returns {SVGElement}
 */
function cross(x, y, reach) {
  const span = 2 * reach;
  return svg("path", { class: "cross", d: `M${x - reach} ${y - reach}l${span} ${span}m0 ${-span}l${-span} ${span}` });
}

/**
 * @param {string} name
 * @param {Spot} spot
 * @param {number} font
 * @param {string} letter Shown while the queue is empty.
 * @returns {{element: SVGElement, update: (state: AgentState, view: View) => void}}
 */
export function agentGlyph(name, { x, y, size }, font, letter) {
  const [half, bottom] = [size * (size > font * 4 ? 0.22 : 0.33), size / 2];
  const [roomy, pad] = [size > font * 4.5, Math.min(5, size * 0.14)];
  const small = Math.min(font * 1.2, half * 1.1);
  const level = svg("rect", { class: "level", x: 0.6 - half, width: Math.max(0, 2 * half - 1.2) });
  const count = svg("text", { class: "count middle halo", y: small * 1.15 - bottom, "font-size": small });
  const shedding = svg("text", { class: "shedding middle halo", y: -bottom - pad, "font-size": font });
  const head = svg("text", { class: "head middle halo", y: -bottom - pad, "font-size": font });
  const marks = ["Tw", "Tc"].map((label) => {
    const kind = label.toLowerCase();
    const line = svg("line", { class: `mark ${kind}`, x1: -half - pad, x2: half + pad });
    const at = kind === "tw" ? { class: "tw halo end", x: -half - pad - 2 } : { class: "tc halo", x: half + pad + 2 };
    const text = svg("text", { ...at, y: font * 0.3, "font-size": font * 0.9 });
    return { label, text, group: svg("g", {}, line, text) };
  });
  const element = svg(
    "g",
    { transform: `translate(${x} ${y})` },
    svg("title", {}, name),
    svg("rect", {
      class: "ring",
      x: -half - pad,
      y: -bottom - pad,
      width: 2 * (half + pad),
      height: size + 2 * pad,
      rx: pad,
    }),
    svg("rect", { class: "tank", x: -half, y: -bottom, width: 2 * half, height: size, rx: 2 }),
    level,
    ...marks.map(({ group }) => group),
    count,
    shedding,
    head,
    cross(0, 0, half),
  );

  /**
   * @param {AgentState} state
   * @param {View} view
   * @returns {void}
   */
  function update({ load, tw, tc, down, rejects }, { top, chosen, heads }) {
    const height = (/** @type {number} */ queued) => size * Math.min(1, queued / top);
    const region = load >= (tc ?? top) ? " full" : tw !== null && load >= tw ? " warned" : "";
    set(element, { class: `agent${region}${down ? " down" : ""}${chosen ? " chosen" : ""}` });
    set(level, { y: bottom - height(load), height: height(load) });
    if (small >= 7) write(count, load === 0 && letter ? letter : figure(load));
    write(shedding, rejects ? (roomy ? "▼ rejecting" : "▼") : "");
    write(head, heads > 0 ? "★".repeat(heads) : "");
    set(head, { dy: rejects ? -font * 0.9 : 0 });
    [tw, tc].forEach((threshold, at) => {
      const { label, text, group } = marks[at];
      set(group, {
        display: threshold === null ? "none" : "inline",
        transform: `translate(0 ${bottom - height(threshold ?? 0)})`,
      });
      if (roomy) write(text, threshold === null ? "" : `${label} ${figure(threshold)}`);
    });
  }
  return { element, update };
}

/**
 * @param {string} name
 * @param {Point} a
 * @param {Point} b
 * @param {number} weight The thickness of a busy link.
 * @returns {{element: SVGElement, update: (rates: number[], cut: boolean, chosen: boolean) => void}}
 */
export function linkGlyph(name, a, b, weight) {
  const line = (/** @type {string} */ kind) => svg("line", { class: kind, x1: a.x, y1: a.y, x2: b.x, y2: b.y });
  const [calls, control] = [line("calls"), line("control")];
  const middle = cross((a.x + b.x) / 2, (a.y + b.y) / 2, Math.max(6, weight));
  const element = svg("g", {}, svg("title", {}, name), line("reach"), calls, control, middle);

  /**
   * @param {number[]} rates Messages and control messages a second.
   * @param {boolean} cut
   * @param {boolean} chosen
   * @returns {void}
   */
  function update([messages, controls], cut, chosen) {
    set(element, { class: `link${cut ? " cut" : ""}${chosen ? " chosen" : ""}` });
    set(calls, {
      "stroke-width": cut ? 2 : 1 + Math.round(2 * weight * Math.min(1.6, Math.sqrt(messages / 2500))) / 2,
    });
    const dots = Math.max(2, Math.round(weight * Math.min(1, 0.5 + controls / 100)));
    set(control, { "stroke-width": cut || controls < 0.4 ? 0 : dots });
  }
  return { element, update };
}

/**
 * An arrow that bows to one side, for the message just sent.
 * @param {Spot} from
 * @param {Spot} to
 * @returns {string}
 */
export function flightPath(from, to) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const bend = { x: from.x + dx / 2 + dy * 0.3, y: from.y + dy / 2 - dx * 0.3 };
  const [start, end] = [from, to].map(({ x, y, size }) => {
    const share = Math.min(0.6, (size * 0.36) / (Math.hypot(bend.x - x, bend.y - y) || 1));
    return { x: x + (bend.x - x) * share, y: y + (bend.y - y) * share };
  });
  const back = Math.atan2(bend.y - end.y, bend.x - end.x);
  const barb = (/** @type {number} */ turn) =>
    `M${end.x} ${end.y}l${12 * Math.cos(back + turn)} ${12 * Math.sin(back + turn)}`;
  return `M${start.x} ${start.y}Q${bend.x} ${bend.y} ${end.x} ${end.y}${barb(0.5)}${barb(-0.5)}`;
}

// Holons as nested outlines. Each is a broad stroke along a tree of its members: a convex hull would take in outsiders.

import { svg } from "./dom.js";

/** @import {Holon} from "./api.js" */
/** @import {Layout, Point} from "./layout.js" */

/** Edge and fill. */
const LOWEST = [
  ["#00805e", "#e0f4ed"],
  ["#0072b2", "#e2f0fa"],
  ["#b07800", "#fdf3dc"],
  ["#a8407e", "#f9e9f2"],
];
const HIGHER = [
  ["#4d5a67", "#f4f6f8"],
  ["#8793a0", "#fcfcfd"],
];

/**
 * The shortest strokes that join the groups, by Prim's method.
 * @param {Point[][]} groups
 * @returns {string}
 */
function join(groups) {
  const waiting = groups
    .filter((group) => group.length > 0)
    .map((points) => ({ points, distance: Infinity, stroke: "" }));
  let path = "";
  for (let added = waiting.pop(); added; added = waiting.pop()) {
    path += added.stroke;
    for (const group of waiting) {
      for (const a of added.points) {
        for (const b of group.points) {
          const distance = Math.hypot(a.x - b.x, a.y - b.y);
          if (distance < group.distance) Object.assign(group, { distance, stroke: `M${a.x} ${a.y}L${b.x} ${b.y}` });
        }
      }
    }
    waiting.sort((a, b) => b.distance - a.distance);
  }
  return path;
}

/**
 * The outlines, outermost first.
 * @param {Holon[]} holons
 * @param {Layout} layout
 * @returns {SVGElement[]}
 */
export function outlines(holons, { spots, unit, font }) {
  /** @type {{holon: Holon, points: Point[], path: string}[]} */
  const shapes = [];
  for (const holon of holons.toSorted((a, b) => a.level - b.level)) {
    const parts = shapes.filter((shape) => shape.holon.parent === holon.name);
    const inParts = new Set(parts.flatMap((part) => part.points));
    const anchors = new Set(holon.members.flatMap((member) => spots.get(member)?.anchor ?? []));
    const own = [...anchors].filter((point) => !inParts.has(point));
    const groups = [...parts.map((part) => part.points), ...own.map((point) => [point])];
    const dots = own.map(({ x, y }) => `M${x} ${y}h0.1`);
    shapes.push({
      holon,
      points: groups.flat(),
      path: [...parts.map((part) => part.path), ...dots, join(groups)].join(""),
    });
  }
  const core = Math.min(unit * 2.15, unit * 1.2 + font * 4.5);
  const band = Math.min(font * 1.1, unit * 0.45);
  const drawn = shapes.map(({ holon, path }, at) => {
    const [edge, fill] = holon.level > 1 ? HIGHER[holon.level % HIGHER.length] : LOWEST[at % LOWEST.length];
    const width = core + (holon.level - 1) * band;
    return svg(
      "g",
      { class: "holon", "data-level": holon.level },
      svg("title", {}, `Holon ${holon.name}, level ${holon.level}`),
      svg("path", { d: path, stroke: edge, "stroke-width": width + (unit > font * 2 ? 4 : 2) }),
      svg("path", { d: path, stroke: fill, "stroke-width": width }),
    );
  });
  return drawn.reverse();
}

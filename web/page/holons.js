// Holons as nested outlines. Each is a disc around every member, and narrow strokes along a tree that joins them. A hull
// or a broad stroke would take in outsiders that lie between.

import { svg } from "./dom.js";

/** @import {Holon} from "./api.js" */
/** @import {Layout, Point} from "./layout.js" */

/** Edge and fill. */
const LOWEST = [
  ["#00805e", "#cdeee2"],
  ["#0072b2", "#cfe6f7"],
  ["#b07800", "#fcebc0"],
  ["#a8407e", "#f6d9ea"],
  ["#c24a00", "#ffe3d0"],
  ["#5b4bb0", "#e4e0fa"],
  ["#5f7a00", "#edf5cc"],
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
  /** @type {{holon: Holon, points: Point[], strokes: string}[]} */
  const shapes = [];
  for (const holon of holons.toSorted((a, b) => a.level - b.level)) {
    const parts = shapes.filter((shape) => shape.holon.parent === holon.name);
    const inParts = new Set(parts.flatMap((part) => part.points));
    const anchors = new Set(holon.members.flatMap((member) => spots.get(member)?.anchor ?? []));
    const own = [...anchors].filter((point) => !inParts.has(point));
    const groups = [...parts.map((part) => part.points), ...own.map((point) => [point])];
    shapes.push({
      holon,
      points: groups.flat(),
      strokes: [...parts.map((part) => part.strokes), join(groups)].join(""),
    });
  }
  const core = Math.min(unit * 2.15, unit * 1.2 + font * 4.5);
  const levels = Math.max(1, ...holons.map(({ level }) => level));
  // All the bands together fit into the gap between two domains.
  const band = Math.min(font * 1.1, (unit * 2.7 - core) / Math.max(1, levels - 1));
  const edgeWidth = unit > font * 2 ? 4 : 2;
  /** @param {number} level */
  const layersAt = (level) => {
    const alike = shapes.filter(({ holon }) => holon.level === level);
    const wider = (level - 1) * band;
    // The discs lie over all the strokes, so that each member stands in its own holon's colour.
    const layers = [0, 1].map((layer) =>
      alike.map(({ holon, points, strokes }, at) => {
        const [edge, fill] = level > 1 ? HIGHER[level % HIGHER.length] : LOWEST[at % LOWEST.length];
        const [discs, narrow] = [points.map(({ x, y }) => `M${x} ${y}h0.1`).join(""), core * 0.3 + wider];
        const path = (/** @type {string} */ d, /** @type {string} */ stroke, /** @type {number} */ width) =>
          svg("path", { d, stroke, "stroke-width": width });
        const paths =
          layer === 0
            ? [path(strokes, edge, narrow + edgeWidth), path(strokes, fill, narrow)]
            : [path(discs, edge, core + wider + edgeWidth), path(discs, fill, core + wider)];
        return svg(
          "g",
          { class: "holon", "data-level": level },
          svg("title", {}, `Holon ${holon.name}, level ${level}`),
          ...paths,
        );
      }),
    );
    return layers.flat();
  };
  return Array.from({ length: levels }, (_, at) => layersAt(levels - at)).flat();
}

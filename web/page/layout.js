// Where each server stands. The same network and size always give the same picture.

import { embed, fillIn, spread } from "./embedding.js";

/** @import {Opened} from "./api.js" */
/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {Point & {size: number, anchor: Point}} Spot `size` is the queue's height, `anchor` the middle of its domain.
 * @typedef {Point & {text: string, room: number}} Place A label, and the width that it may take.
 * @typedef {{spots: Map<number, Spot>, places: Place[], unit: number, font: number}} Layout
 * @typedef {{width: number, height: number, rem: number}} Canvas
 */

const ROLES = ["p-cscf", "i-cscf", "s-cscf", "hss"];
/** @type {Record<string, [number, number, number]>} Offset and size within a domain, in S-CSCF heights. */
const IN_DOMAIN = {
  "s-cscf": [0, 0, 1],
  "p-cscf": [-0.66, 0.16, 0.58],
  "i-cscf": [0.64, 0.26, 0.44],
  hss: [0.64, -0.26, 0.36],
};

/**
 * @param {number} count
 * @param {[number, number][]} links
 * @returns {number[][]}
 */
function neighboursOf(count, links) {
  /** @type {number[][]} */
  const neighbours = Array.from({ length: count }, () => []);
  for (const [a, b] of links) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  return neighbours;
}

/**
 * Servers by their hops from where the first calls enter.
 * @param {Opened} opened
 * @param {number[]} servers
 * @returns {number[][]}
 */
function layersOf({ agents, links }, servers) {
  const withRole = (/** @type {string} */ role) => servers.filter((agent) => agents[agent].role === role);
  const neighbours = neighboursOf(agents.length, links);
  const first = withRole("p-cscf")[0] ?? servers[0];
  const beside = new Set(neighbours[first]);
  let layer = servers.filter(
    (agent) => agent === first || (agents[agent].role === "p-cscf" && neighbours[agent].some((n) => beside.has(n))),
  );
  const layers = [];
  const seen = new Set();
  while (links.length > 0 && layer.length > 0) {
    const next = new Set(layer.flatMap((agent) => neighbours[agent]));
    layer.push(...[...next].filter((agent) => agents[agent].role === "hss" && !seen.has(agent)));
    layer.forEach((agent) => seen.add(agent));
    layers.push(layer);
    layer = [...next].filter((agent) => !seen.has(agent)).sort((a, b) => a - b);
  }
  const rest = [...new Set([...ROLES, ...servers.map((agent) => agents[agent].role)])];
  layers.push(...rest.map((role) => withRole(role).filter((agent) => !seen.has(agent))));
  return layers.filter((members) => members.length > 0);
}

/**
 * @param {Opened} opened
 * @param {[number, Point][]} points
 * @param {number} unit
 * @param {number} room The width for a name.
 * @param {number} rem
 * @returns {Layout}
 */
function singly({ agents }, points, unit, room, rem) {
  const font = Math.min(rem * 1.1, Math.max(rem * 0.75, Math.min(unit * 0.3, room / 5)));
  const named = unit >= rem * 1.1 ? points : [];
  return {
    spots: new Map(points.map(([agent, point]) => [agent, { ...point, size: unit, anchor: point }])),
    places: named.map(([agent, { x, y }]) => ({ x, y: y + unit / 2 + font * 1.2, text: agents[agent].name, room })),
    unit,
    font,
  };
}

/**
 * @param {Opened} opened
 * @param {number[]} servers
 * @param {Canvas} canvas
 * @returns {Layout}
 */
function inLayers(opened, servers, { width, height, rem }) {
  const layers = layersOf(opened, servers);
  const mostRows = Math.max(5, Math.ceil(Math.sqrt((servers.length * height) / width) * 1.2));
  const columns = layers.flatMap((layer) => {
    const rows = Math.ceil(layer.length / Math.ceil(layer.length / mostRows));
    return Array.from({ length: Math.ceil(layer.length / rows) }, (_, at) => layer.slice(at * rows, (at + 1) * rows));
  });
  const across = width / columns.length;
  const down = (height - rem) / Math.max(...columns.map((column) => column.length));
  const unit = Math.min(rem * 10, across * 1.05, Math.max(down * 0.45, down * 0.85 - rem * 1.8));
  /** @type {[number, Point][]} */
  const points = columns.flatMap((column, x) =>
    column.map((agent, y) => {
      const point = { x: (x + 0.5) * across, y: (height - rem) / 2 + (y + 0.5 - column.length / 2) * down };
      return /** @type {[number, Point]} */ ([agent, point]);
    }),
  );
  return singly(opened, points, unit, across, rem);
}

/**
 * @param {Opened} opened
 * @param {number[]} servers
 * @param {Canvas} canvas
 * @returns {Layout}
 */
function inRing(opened, servers, { width, height, rem }) {
  const gap = ((width + height) * 1.2) / servers.length;
  const unit = Math.min(rem * 4, gap * 0.42);
  const [across, down] = [width / 2 - unit - rem * 1.5, height / 2 - unit / 2 - rem * 1.3];
  /** @type {[number, Point][]} */
  const points = servers.map((agent, at) => {
    const angle = (2 * Math.PI * at) / servers.length;
    return [agent, { x: width / 2 + across * Math.sin(angle), y: (height - rem) / 2 - down * Math.cos(angle) }];
  });
  return singly(opened, points, unit, gap, rem);
}

/** @type {WeakMap<Opened, Point[]>} An embedding is costly, and serves both sides at every size. */
const embeddings = new WeakMap();

/**
 * @param {Opened} opened
 * @param {number[]} servers
 * @param {Canvas} canvas
 * @returns {Layout}
 */
function inDomains(opened, servers, { width, height, rem }) {
  const { agents, links } = opened;
  const hubs = [...new Map(servers.map((agent) => [agents[agent].site, agents[agent]])).values()];
  const indexOf = new Map(hubs.map(({ site }, index) => [site, index]));
  const home = (/** @type {number} */ agent) => indexOf.get(agents[agent].site) ?? 0;
  const neighbours = neighboursOf(
    hubs.length,
    links.map(([a, b]) => [home(a), home(b)]),
  );
  const mapped = hubs.map(({ position }) => position && { x: position[1], y: -position[0] });
  const isMap = 2 * mapped.filter(Boolean).length > hubs.length;
  const shape = embeddings.get(opened) ?? (isMap ? fillIn(mapped, neighbours) : embed(neighbours));
  embeddings.set(opened, shape);

  const unit = Math.min(
    rem * 4.5,
    Math.sqrt((width * height) / hubs.length) * (isMap && hubs.length > 15 ? 0.19 : 0.25),
  );
  const margin = unit * 1.25 + rem * 0.7;
  const centres = spread(
    shape,
    { left: margin, top: margin, right: width - margin, bottom: height - margin },
    unit * 2.7,
  );
  const font = Math.min(rem, Math.max(rem * 0.72, unit * 0.34));
  /** @type {Layout["spots"]} */
  const spots = new Map();
  for (const agent of servers) {
    const [dx, dy, size] = IN_DOMAIN[agents[agent].role] ?? IN_DOMAIN["s-cscf"];
    const anchor = centres[home(agent)];
    spots.set(agent, { x: anchor.x + dx * unit, y: anchor.y + (dy - 0.1) * unit, size: size * unit, anchor });
  }
  const places = hubs.map(({ domain, name }, index) => {
    const { x, y } = centres[index];
    return { x, y: y + unit * 0.42 + font, text: domain ?? name, room: unit * 2.9 };
  });
  return { spots, places: unit >= rem * 0.9 ? places : [], unit, font };
}

/**
 * @param {Opened} opened
 * @param {number[]} servers
 * @param {Canvas} canvas
 * @returns {Layout}
 */
export function layOut(opened, servers, canvas) {
  if (opened.kind === "graph") return inDomains(opened, servers, canvas);
  return (opened.kind === "mesh" ? inRing : inLayers)(opened, servers, canvas);
}

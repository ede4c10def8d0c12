// Points for a graph that has no coordinates, and room between points that are crowded.

/** @import {Point} from "./layout.js" */

/**
 * Sweeps over all pairs are fewer on a large graph.
 * @param {number} count
 * @param {number} most
 * @returns {number}
 */
function sweepsFor(count, most) {
  return Math.max(6, Math.min(most, Math.floor(1e7 / count ** 2)));
}

/**
 * Hops to every node. Other components count as just beyond reach.
 * @param {number[][]} neighbours
 * @param {number} start
 * @returns {number[]}
 */
function hopsFrom(neighbours, start) {
  const hops = neighbours.map(() => -1);
  hops[start] = 0;
  const queue = [start];
  for (const node of queue) {
    for (const next of neighbours[node]) {
      if (hops[next] >= 0) continue;
      hops[next] = hops[node] + 1;
      queue.push(next);
    }
  }
  const beyond = hops[queue[queue.length - 1]] + 2;
  return hops.map((count) => (count < 0 ? beyond : count));
}

/**
 * Moves two points the given share of the way to being `wanted` apart.
 * @param {Point} a
 * @param {Point} b
 * @param {number} wanted
 * @param {number} share
 * @returns {void}
 */
function relax(a, b, wanted, share) {
  const [dx, dy] = [b.x - a.x || 0.01, b.y - a.y || 0.01];
  const move = (share * (1 - wanted / Math.sqrt(dx * dx + dy * dy))) / 2;
  a.x += dx * move;
  a.y += dy * move;
  b.x -= dx * move;
  b.y -= dy * move;
}

/**
 * Turns the points so that their longest axis lies across.
 * @param {Point[]} points
 * @returns {{ x: number; y: number; }[]}
 */
function level(points) {
  const mean = (/** @type {(point: Point) => number} */ of) =>
    points.reduce((sum, p) => sum + of(p), 0) / points.length;
  const [mx, my] = [mean((p) => p.x), mean((p) => p.y)];
  const angle =
    Math.atan2(
      2 * mean((p) => (p.x - mx) * (p.y - my)),
      mean((p) => (p.x - mx) ** 2 - (p.y - my) ** 2),
    ) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map(({ x, y }) => ({ x: x * cos + y * sin, y: y * cos - x * sin }));
}

/**
 * Springs between all pairs, each as long as the hops between them, with a step that shrinks.
 * @param {number[][]} neighbours
 * @returns {{ x: number; y: number; }[]}
 */
export function embed(neighbours) {
  const hops = neighbours.map((_, node) => hopsFrom(neighbours, node));
  const points = hops.map((_, node) => ({
    x: Math.sqrt(node) * Math.cos(node * 2.4),
    y: Math.sqrt(node) * Math.sin(node * 2.4),
  }));
  const [sweeps, firstStep] = [sweepsFor(points.length, 80), Math.max(1, ...hops[0]) ** 2];
  for (let sweep = 0; sweep < sweeps; sweep++) {
    const step = firstStep * (0.02 / firstStep) ** (sweep / (sweeps - 1));
    for (let a = 0; a < points.length; a++) {
      for (let b = 0; b < a; b++) relax(points[a], points[b], hops[a][b], Math.min(1, step / hops[a][b] ** 2));
    }
  }
  return level(points);
}

/**
 * Puts each node that has no coordinates amid its neighbours that have, or else amid all.
 * @param {(Point | null)[]} known
 * @param {number[][]} neighbours
 * @returns {Point[]}
 */
export function fillIn(known, neighbours) {
  const middle = (/** @type {Point[]} */ points) => ({
    x: points.reduce((sum, { x }) => sum + x, 0) / points.length,
    y: points.reduce((sum, { y }) => sum + y, 0) / points.length,
  });
  const points = [...known];
  const queue = [...points.keys()].filter((node) => points[node]);
  for (const node of queue) {
    for (const next of neighbours[node].filter((other) => !points[other])) {
      points[next] = middle(neighbours[next].flatMap((other) => points[other] ?? []));
      queue.push(next);
    }
  }
  return points.map((point) => point ?? middle(known.flatMap((other) => other ?? [])));
}

/**
 * Stretches a shape over a box, and pushes apart the points that are closer than `gap`.
 * @param {Point[]} shape
 * @param {{left: number, top: number, right: number, bottom: number}} box
 * @param {number} gap
 * @returns {{ x: number; y: number; }[]}
 */
export function spread(shape, { left, top, right, bottom }, gap) {
  /** @param {number[]} values @param {number} from @param {number} to */
  const stretch = (values, from, to) => {
    const [least, most] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => from + (to - from) * (most - least > 0.05 ? (value - least) / (most - least) : 0.5));
  };
  const ys = stretch(
    shape.map(({ y }) => y),
    top,
    bottom,
  );
  const points = stretch(
    shape.map(({ x }) => x),
    left,
    right,
  ).map((x, at) => ({ x, y: ys[at] }));
  for (let sweep = sweepsFor(points.length, 60); sweep > 0; sweep--) {
    points.forEach((a, at) => {
      for (let other = 0; other < at; other++) {
        const b = points[other];
        if ((a.x - b.x) ** 2 + (a.y - b.y) ** 2 < gap * gap) relax(a, b, gap, 0.7);
      }
    });
    for (const point of points) {
      point.x = Math.min(right, Math.max(left, point.x));
      point.y = Math.min(bottom, Math.max(top, point.y));
    }
  }
  return points;
}

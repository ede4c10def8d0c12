// The network of one side. It is built when its size changes, and updated in place for each frame.

import { html, rem, set, shorten, svg, write } from "./dom.js";
import { agentGlyph, flightPath, linkGlyph } from "./glyphs.js";
import { outlines } from "./holons.js";
import { layOut } from "./layout.js";

/** @import {Layout} from "./layout.js" */
/** @import {Run} from "./run.js" */
/** @typedef {{agent: (agent: number, side: number) => void, link: (link: number) => void}} Choose */

/** The queue that fills a tank, unless a threshold is higher. Both sides share the scale. */
const LEAST_TOP = 60;
const MOST_ZOOM = 1.5 ** 5;

export class Picture {
  /** @type {Layout | null} */
  #layout = null;
  /** @type {Map<number, ReturnType<typeof agentGlyph>>} */
  #agents = new Map();
  /** @type {Map<number, ReturnType<typeof linkGlyph>>} */
  #links = new Map();
  #holons = svg("g");
  #drawnHolons = "";
  #pooling = svg("g");
  #news = html("span", { class: "news" });
  #flight = svg("path", { class: "flight" });
  #fingerprint = html("code", { title: "The fingerprint of the run so far" });
  #drawing = svg("svg", { role: "img", "aria-label": "Servers and links. Choose one from the lists below." });
  #canvas = html("div", { class: "canvas" }, this.#drawing);
  #observer = new ResizeObserver(() => this.#build());
  /** How many times the picture is as wide as its frame. */
  #scale = 1;

  /**
   * @param {Run} run
   * @param {number} side
   * @param {Choose} choose
   */
  constructor(run, side, choose) {
    this.run = run;
    this.side = side;
    this.choose = choose;
    const key = html("i", { class: `key side-${side}` });
    const caption = html("figcaption", {}, key, html("span", {}, run.sideName(side)), this.#news, this.#fingerprint);
    this.element = html("figure", { class: "picture" }, caption, this.#canvas);
    this.#observer.observe(this.#canvas, { box: "border-box" });
    this.#canvas.onpointermove = ({ buttons, pointerType, movementX, movementY }) => {
      if (buttons === 1 && pointerType === "mouse") this.#canvas.scrollBy(-movementX, -movementY);
    };
  }

  /** @returns {void} */
  close() {
    this.#observer.disconnect();
    this.element.remove();
  }

  /**
   * Lays the network out on a larger or smaller sheet, which scrolls. The middle of the frame stays where it is.
   * @param {number} steps
   * @returns {void}
   */
  zoom(steps) {
    const [canvas, before] = [this.#canvas, this.#scale];
    this.#scale = Math.min(MOST_ZOOM, Math.max(1, before * 1.5 ** steps));
    const moved = (/** @type {number} */ start, /** @type {number} */ length) =>
      ((start + length / 2) * this.#scale) / before - length / 2;
    const [left, top] = [moved(canvas.scrollLeft, canvas.offsetWidth), moved(canvas.scrollTop, canvas.offsetHeight)];
    canvas.classList.toggle("zoomed", this.#scale > 1);
    this.#build();
    canvas.scrollTo(left, top);
  }

  /** @returns {void} */
  #build() {
    const [width, height] = [this.#canvas.offsetWidth * this.#scale, this.#canvas.offsetHeight * this.#scale];
    if (width < 50 || height < 50) return;
    Object.assign(this.#drawing.style, { width: `${width}px`, height: `${height}px` });
    const { run } = this;
    const { agents, links, kind } = run.opened;
    const { spots, places, unit, font } = (this.#layout = layOut(run.opened, run.servers, {
      width,
      height,
      rem: rem(),
    }));
    const weight = Math.min(font * 0.6, unit * 0.17) * (links.length > 2 * run.servers.length ? 0.5 : 1);
    links.forEach(([a, b], link) => {
      const [from, to] = [spots.get(a), spots.get(b)];
      if (!from || !to) return;
      const inside = from.anchor === to.anchor;
      const glyph = linkGlyph(`${run.fullName(a)} – ${run.fullName(b)}`, from, to, inside ? weight * 0.7 : weight);
      glyph.element.addEventListener("click", () => this.choose.link(link));
      this.#links.set(link, glyph);
    });
    for (const [agent, spot] of spots) {
      const glyph = agentGlyph(
        run.fullName(agent),
        spot,
        font,
        kind === "graph" ? agents[agent].role[0].toUpperCase() : "",
      );
      set(glyph.element, { "data-agent": agents[agent].name });
      glyph.element.addEventListener("click", () => this.choose.agent(agent, this.side));
      this.#agents.set(agent, glyph);
    }
    const labels = places.map(({ x, y, text, room }) =>
      svg(
        "text",
        { class: "place middle halo", x, y, "font-size": font },
        shorten(text, Math.floor(room / (font * 0.52))),
      ),
    );
    const glyphs = [...this.#links.values(), ...this.#agents.values()].map(({ element }) => element);
    this.#drawing.replaceChildren(this.#holons, ...glyphs, ...labels, this.#pooling, this.#flight);
    this.#drawnHolons = "";
    this.update();
  }

  /** @returns {void} */
  update() {
    const { frame, chosen, rates } = this.run;
    const { agents, holons, fingerprint } = frame.sides[this.side];
    write(this.#fingerprint, fingerprint);
    if (!this.#layout) return;

    const holarchy = JSON.stringify(holons);
    if (holarchy !== this.#drawnHolons) this.#holons.replaceChildren(...outlines(holons, this.#layout));
    this.#drawnHolons = holarchy;

    const [pooling, { opened }] = [this.run.pooling[this.side], this.run];
    const name = (/** @type {number} */ agent) => opened.agents[agent].domain ?? opened.agents[agent].name;
    this.#pooling.replaceChildren(...pooling.draw(this.#layout, name));
    write(this.#news, pooling.news(name));

    const heads = new Map(holons.toSorted((a, b) => a.level - b.level).map(({ head, level }) => [head, level]));
    for (const [agent, glyph] of this.#agents) {
      const top = Math.max(LEAST_TOP, ...frame.sides.map((side) => (side.agents[agent].tc ?? 0) * 1.45));
      // Only SIP calls have INVITEs; other traffic is counted in messages.
      const { load, queue } = agents[agent];
      glyph.update(
        { ...agents[agent], load: this.run.opened.flow === "call" ? load : queue },
        { top, chosen: agent === chosen.agent, heads: heads.get(agent) ?? 0 },
      );
    }
    const cuts = new Set(frame.cuts);
    for (const [link, glyph] of this.#links) glyph.update(rates[this.side][link], cuts.has(link), link === chosen.link);

    const stop = this.side === 0 ? frame.stop : null;
    const [from, to] = [stop?.from, stop?.to].map((agent) => this.#layout?.spots.get(agent ?? -1));
    set(this.#flight, { d: from && to ? flightPath(from, to) : "" });
  }
}

// What the page remembers of an open scenario. None of it grows with time.

import { changesBetween, Pooling } from "./pooling.js";

/** @import {Choice, Frame, Opened, Row} from "./api.js" */

/** Two minutes of virtual time. */
const MOST_ROWS = 240;
/** The virtual seconds over which a link's traffic is averaged. */
const SMOOTHING = 0.4;

export class Run {
  /**
   * @param {Opened} opened
   * @param {Choice} choice How it was asked for.
   */
  constructor(opened, choice) {
    this.choice = choice;
    this.opened = opened;
    this.frame = opened.frame;
    /** @type {Row[][]} The plots' points, by side. */
    this.history = opened.sides.map(() => []);
    /** Messages and control messages a second, by side and link. */
    this.rates = opened.sides.map(() => opened.links.map(() => [0, 0]));
    /** Hand-overs and changes of holons, by side. */
    this.pooling = opened.sides.map(() => new Pooling());
    /** The agents that are drawn. */
    this.servers = [...opened.agents.keys()].filter((agent) => opened.agents[agent].role !== "users");
    /** @type {Set<number>} The agents slowed from this page. */
    this.slowed = new Set();
    const limited = this.servers.filter((agent) => opened.agents[agent].capacity !== null);
    const capacity = (/** @type {number} */ agent) => opened.agents[agent].capacity ?? 0;
    const rank = (/** @type {number} */ agent) => Number(opened.agents[agent].role !== "s-cscf");
    /** What the user has chosen; at first the likeliest bottleneck. */
    this.chosen = {
      side: 0,
      agent: limited.sort((a, b) => rank(a) - rank(b) || capacity(a) - capacity(b))[0] ?? this.servers[0],
      /** @type {number | null} */
      link: null,
    };
  }

  /**
   * @param {Frame} frame
   * @returns {void}
   */
  take(frame) {
    const elapsed = frame.time_s - this.frame.time_s;
    const kept = Math.exp(-elapsed / SMOOTHING);
    const weight = elapsed > 0 ? (1 - kept) / elapsed : 1 / SMOOTHING;
    frame.sides.forEach(({ rows, traffic, holons, hand_overs }, side) => {
      this.pooling[side].takeCalls(hand_overs, kept, weight);
      this.pooling[side].takeChanges(changesBetween(this.frame.sides[side].holons, holons, frame.time_s), frame.time_s);
      this.history[side] = this.history[side].concat(rows).slice(-MOST_ROWS);
      this.rates[side].forEach((rates, link) => {
        for (const kind of [0, 1]) rates[kind] = rates[kind] * kept + traffic[link][kind] * weight;
      });
    });
    this.frame = frame;
  }

  /**
   * @param {number} agent
   * @returns {string}
   */
  name(agent) {
    return this.opened.agents[agent].name;
  }

  /**
   * The name, with the domain where that tells agents apart.
   * @param {number} agent
   * @returns {string}
   */
  fullName(agent) {
    const { name, domain } = this.opened.agents[agent];
    return this.opened.kind === "graph" && domain ? `${name} (${domain})` : name;
  }

  /**
   * @param {number} side
   * @returns {string}
   */
  sideName(side) {
    const { sides, lesson } = this.opened;
    const change = lesson?.change.replace(/^Compare with /, "") ?? "changed";
    const name = `${sides[side].control ?? "none"}${sides[side].changed ? ` (${change})` : ""}`;
    return sides.length > 1 ? `${"AB"[side]}: ${name}` : `Controller: ${name}`;
  }
}

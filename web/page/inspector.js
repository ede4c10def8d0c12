// One agent from within: what its monitor sees, what it has decided, and why.

import { ask } from "./api.js";
import { byId, figure, html, write } from "./dom.js";
import { heatMap } from "./q-table.js";

/** @import {Run} from "./run.js" */

/**
 * @param {string} id
 * @param {string[][]} entries Labels and values.
 * @returns {void}
 */
function list(id, entries) {
  byId(id).replaceChildren(
    ...entries.map(([label, value]) => html("div", {}, html("dt", {}, label), html("dd", {}, value))),
  );
}

export class Inspector {
  /** @param {Run} run */
  constructor(run) {
    this.run = run;
    this.colour = heatMap(byId("q-table"), run.opened.q);
  }

  /**
   * Asks the server, and resolves to the function that shows its answer.
   * @returns {Promise<() => void>}
   */
  async fetch() {
    const { run } = this;
    const { agent, side } = run.chosen;
    const insight = await ask("agent", { session: run.opened.session, side, agent });
    return () => {
      const { monitor, figures, notes, q_table: table } = insight;
      const { agents, holons } = run.frame.sides[side];
      const headed = holons.filter(({ head }) => head === agent).map(({ level }) => `head at level ${level}`);
      const facts = [agents[agent].down && "down", insight.control ?? "no controller", insight.strategy, ...headed];
      write(byId("agent-name"), run.fullName(agent));
      write(byId("agent-kind"), facts.filter(Boolean).join(" · "));
      list("monitor", [
        ["INVITEs queued", figure(monitor.load)],
        ["messages queued", figure(monitor.queue)],
        ["busy", `${Math.round(monitor.occupancy * 100)}%`],
        ["arriving per s", figure(monitor.arriving)],
        ["rejected so far", figure(monitor.rejected_total)],
        ["dropped so far", figure(monitor.dropped_total)],
      ]);
      // The heat map shows a learner's state and action better than their numbers do.
      const others = Object.entries(figures).filter(([name]) => !table || !["state", "action"].includes(name));
      list("decision", [
        ["Tw: negotiate at", figure(insight.warning_threshold)],
        ["Tc: reject at", figure(insight.constraint_threshold)],
        ["throttles in force", figure(Number(insight.throttles))],
        ...others.map(([name, value]) => [name.replaceAll("_", " "), figure(value)]),
      ]);
      byId("learning").hidden = !table;
      if (table) this.colour(table, figures);
      const items = notes
        .toReversed()
        .map(({ time_s, text }) => html("li", {}, html("time", {}, `${time_s.toFixed(2)} s`), text));
      byId("notes").replaceChildren(
        ...(items.length > 0 ? items : [html("li", {}, "It has had nothing to decide so far.")]),
      );
    };
  }
}

// Joins the parts of the page.

import { ask } from "./api.js";
import { offerScenarios, showChoice } from "./chooser.js";
import { byId, html, say, showError, write } from "./dom.js";
import { Events } from "./events.js";
import { listenForKeys } from "./keyboard.js";
import { showLesson } from "./lesson.js";
import { Panels } from "./panels.js";
import { Picture } from "./picture.js";
import { Player } from "./player.js";
import { Plots } from "./plots.js";

/** @import {Catalog, Message, Variant} from "./api.js" */

/** @type {Variant[]} */
const AS_WRITTEN = [{ control: null, changed: false }];

const player = new Player(render);
const panels = new Panels(player);
const events = new Events(player, inspect);
const plots = new Plots();
/** @type {Catalog} */
let catalog;
/** @type {Picture[]} */
let pictures = [];
/** The sides of the open run, as they were asked for. */
let asked = AS_WRITTEN;

/** @returns {void} */
function render() {
  const { run, moving } = player;
  if (!run) return;
  write(byId("play-label"), moving ? "Pause" : "Play");
  write(byId("clock"), `${run.frame.time_s.toFixed(3)} s`);
  byId("network").classList.toggle(
    "has-holons",
    run.frame.sides.some(({ holons }) => holons.length > 0),
  );
  for (const picture of pictures) picture.update();
  plots.update(run);
  events.update(run);
  panels.update();
}

/**
 * @param {number} agent
 * @param {number} [side]
 * @returns {void}
 */
function inspect(agent, side) {
  if (!player.run) return;
  player.run.chosen.agent = agent;
  if (side !== undefined) panels.chooseSide(side);
  panels.show("agent");
  render();
}

/**
 * @param {string} scenario
 * @param {Variant[]} sides
 * @returns {Promise<void>}
 */
async function open(scenario, sides = AS_WRITTEN) {
  document.body.ariaBusy = "true";
  byId("error").hidden = true;
  say(`Opening ${scenario}… Agents that learn are trained first.`);
  try {
    const run = await player.open(scenario, sides);
    if (!run) return;
    asked = sides;
    for (const picture of pictures) picture.close();
    pictures = sides.map(
      (_, side) => new Picture(run, side, { agent: inspect, link: (link) => events.chooseLink(link) }),
    );
    byId("pictures").classList.toggle("stacked", run.opened.kind === "tandem");
    byId("pictures").append(...pictures.map(({ element }) => element));
    write(byId("queued"), run.opened.flow === "call" ? "queued INVITEs" : "queued messages");
    showLesson(catalog, run.opened, open);
    events.open(run);
    panels.open(run);
    history.replaceState(null, "", `#${encodeURIComponent(scenario)}`);
    document.title = `${run.opened.lesson?.title ?? scenario} · Callstorm`;
    say(sides.length > 1 ? "Both sides get the same arrivals. Press Play." : "Press Play.");
    render();
  } catch (error) {
    showError(error);
    say("");
  }
  if (player.run) showChoice(catalog, player.run.opened, asked);
  document.body.ariaBusy = "false";
}

/**
 * @param {Message} message
 * @returns {void}
 */
function announce({ from, to, label, arrives_s }) {
  const { run } = player;
  if (run) say(`${run.fullName(from)} → ${run.fullName(to)}: ${label}${arrives_s === null ? " (lost)" : ""}`);
}

/**
 * @param {"message" | "negotiation"} mode
 * @returns {Promise<void>}
 */
async function seek(mode) {
  say(mode === "message" ? "" : "Running to the next negotiation… There is none without an overload. Pause gives up.");
  const message = await player.seek(mode);
  if (!message) return;
  announce(message);
  panels.chooseSide(0);
  if (mode === "message") return panels.sequence?.reveal(message);
  panels.sequence?.focusOn(message);
  panels.show("sequence");
}

/** @returns {Promise<void>} */
async function follow() {
  const found = await panels.sequence?.follow(player);
  if (found === "silent") say("Nothing more has been said in it.");
  else if (found) announce(found);
}

/**
 * Pauses, so that the fingerprint on the page is the file's.
 * @returns {Promise<void>}
 */
async function download() {
  await player.pause();
  if (!player.run) return;
  const { opened, chosen } = player.run;
  const { file_name, text, fingerprint } = await ask("scenario", { session: opened.session, side: chosen.side });
  const href = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
  html("a", { href, download: file_name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  say(
    `${opened.sides.length > 1 ? `Side ${"AB"[chosen.side]}: ` : ""}callstorm run ${file_name} replays to ${fingerprint}.`,
  );
}

/**
 * The scenario that the address names, if any.
 * @returns {string}
 */
function named() {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch {
    return location.hash.slice(1);
  }
}

/** @returns {Promise<void>} */
async function start() {
  const speed = byId("speed", HTMLSelectElement);
  player.speed = Number(speed.value);
  speed.onchange = () => (player.speed = Number(speed.value));
  byId("play").onclick = () => {
    say("");
    return player.moving ? player.pause() : player.play();
  };
  byId("step").onclick = () => seek("message");
  byId("negotiation").onclick = () => seek("negotiation");
  byId("follow").onclick = follow;
  byId("restart").onclick = () => player.run && open(player.run.opened.name, asked);
  byId("download").onclick = () => download().catch(showError);
  byId("dismiss").onclick = () => (byId("error").hidden = true);
  listenForKeys();

  catalog = await ask("catalog", {});
  offerScenarios(catalog, open);
  addEventListener("hashchange", () => open(named() || catalog.start));
  const wanted = named() || catalog.start;
  const known = catalog.scenarios.some(({ name }) => name === wanted);
  await open(known ? wanted : catalog.start);
  if (!known) showError(`There is no scenario named ${wanted}.`);
}

start().catch(showError);

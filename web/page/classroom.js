// A class: joining it, the lecturer's controls, a student's seat in the shared market, and the scoreboard.

import { ask, keepKey } from "./api.js";
import { byId, figure, html, list, messageOf, option, showError, write } from "./dom.js";
import { describeLots } from "./move.js";

/** @import {Catalog, Choice, Market} from "./api.js" */

const REFRESH_MS = 700;
const [bid, seats] = [byId("own-bid", HTMLInputElement), byId("seats", HTMLInputElement)];

/**
 * Asks a student for a name until the server has taken one.
 * @returns {Promise<string>}
 */
export function join() {
  const dialog = byId("join", HTMLDialogElement);
  dialog.onclose = () => dialog.showModal();
  dialog.showModal();
  return new Promise((resolve) => {
    byId("join-form").onsubmit = async (event) => {
      event.preventDefault();
      try {
        const { name, key } = await ask("join", { name: byId("join-name", HTMLInputElement).value });
        keepKey(key);
        dialog.onclose = null;
        dialog.close();
        resolve(name);
      } catch (error) {
        write(byId("join-error"), messageOf(error));
      }
    };
  });
}

/**
 * @param {Market} market
 * @returns {void}
 */
function showScores({ scores, own, time_s, protocol }) {
  write(byId("market-state"), `${protocol}; the mean utility per second over ${time_s.toFixed(0)} s`);
  const ranked = scores.toSorted((a, b) => b.score - a.score);
  const rows = ranked.map(({ seat, name, score }, rank) => {
    const row = html(
      "li",
      { class: `${name === null ? "computer" : ""} ${seat === own?.seat ? "own" : ""}` },
      html("span", {}, `${rank + 1}.`),
      html("span", {}, name ?? `computer ${seat + 1}`),
      html("b", {}, score.toFixed(1)),
    );
    row.style.setProperty("--share", `${(100 * Math.max(0, score)) / Math.max(1e-9, ranked[0].score)}%`);
    return row;
  });
  byId("scores").replaceChildren(...rows);
}

export class Classroom {
  /** @type {Market | null} */
  #market = null;
  #seatsWereTyped = false;

  /**
   * @param {Catalog} catalog
   * @param {(choice: Choice) => void} open
   * @param {() => void} onMarket Called for a student when a new market has opened.
   */
  constructor({ role, name, link, protocols }, open, onMarket) {
    this.onMarket = onMarket;
    byId("tab-class").hidden = byId(role).hidden = false;
    write(byId("own-name"), name ?? "");
    write(byId("link-to-hand-out"), link ?? "");
    const protocol = byId("market-protocol", HTMLSelectElement);
    protocol.replaceChildren(
      option("", "the scenario's protocol"),
      ...protocols.map((one) => option(one.name, one.name, one.summary)),
    );
    seats.oninput = () => (this.#seatsWereTyped = true);
    byId("open-market").onclick = () => {
      const sides = [{ control: null, changed: false }];
      open({
        scenario: "classroom-market",
        sides,
        seats: seats.valueAsNumber || 2,
        protocol: protocol.value || undefined,
      });
    };
    byId("close-market").onclick = () => ask("close-market", {}).catch(showError);
    bid.oninput = () => write(byId("own-bid-value"), `You bid ${bid.value} times their worth`);
    bid.onchange = () => this.#refresh(bid.valueAsNumber).catch(showError);
    addEventListener("panel", () => this.#arrange());
    // A request that fails is tried again at the next beat, so a network that comes back needs no reload.
    const beat = () =>
      this.#refresh()
        .catch(() => {})
        .finally(() => setTimeout(beat, REFRESH_MS));
    beat();
  }

  /** The scoreboard takes the place of the picture while the panel of the class is open. */
  #arrange() {
    const shows = Boolean(this.#market) && !byId("panel-class").hidden;
    [byId("scoreboard").hidden, byId("stage").hidden] = [!shows, shows];
    // A student's own run has nothing to do with the market.
    byId("time").hidden = shows && !byId("student").hidden;
  }

  /**
   * @param {number} [newBid]
   * @returns {Promise<void>}
   */
  async #refresh(newBid) {
    const { students, market } = await ask("class", { bid: newBid });
    const isNew = market !== null && market.number !== this.#market?.number;
    this.#market = market;
    if (market) showScores(market);
    byId("close-market", HTMLButtonElement).disabled = !market;
    if (students) {
      write(byId("students-title"), `Students here: ${students.length}`);
      write(byId("students"), students.join(", "));
      if (!this.#seatsWereTyped) seats.valueAsNumber = Math.max(2, students.length);
    } else {
      this.#showSeat(isNew);
      if (isNew) this.onMarket();
    }
    this.#arrange();
  }

  /**
   * @param {boolean} isNew
   * @returns {void}
   */
  #showSeat(isNew) {
    const own = this.#market?.own;
    const rule =
      "You send calls to a server that cannot carry everyone's. Your score is the worth of those that get through, less what you pay.";
    const news = own ? rule : "Every seat is taken, so you can only watch.";
    write(byId("market-news"), this.#market ? news : "No market is open. Choose a lesson, and run it as you like.");
    byId("own-seat").hidden = !own;
    if (!own) return;
    if (isNew) {
      bid.valueAsNumber = own.bid;
      bid.dispatchEvent(new Event("input"));
    }
    write(byId("own-facts"), describeLots(own.lots));
    list("own-figures", [
      ["quota per s", figure(own.award?.quota)],
      ["you pay per s", figure(own.award?.price)],
      ["utility lately", figure(own.utility)],
    ]);
  }
}

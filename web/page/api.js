// The server's routes and the shapes of their answers. An agent is its index in `Opened.agents`.

/**
 * @typedef {{name: string, summary: string, lesson: string | null}} Listed
 * @typedef {{name: string, summary: string, flows: string[]}} Part
 * @typedef {{role: "alone" | "lecturer" | "student", name: string | null, link?: string, start: string,
 *   scenarios: Listed[], controllers: Part[], protocols: Part[], strategies: Part[]}} Catalog
 * @typedef {{control: string | null, changed: boolean}} Variant
 * @typedef {{agent: string, plays: string}} Hand
 * @typedef {{scenario: string, sides: Variant[], text?: string, seed?: number, protocol?: string,
 *   strategies?: Record<string, string>, hand?: Hand, seats?: number}} Choice What to open. With seats, it is the market.
 * @typedef {{title: string, text: string, question: string, answer: string, change: string, exercise: string,
 *   hand: Hand | null, homework: string}} Lesson
 * @typedef {{name: string, role: string, domain: string | null, site: number, capacity: number | null,
 *   queue_limit: number, position: [number, number] | null}} Agent
 * @typedef {{states: string[], actions: [number, number][]}} QAxes
 * @typedef {{session: number, name: string, kind: string, flow: string, capacity: number | null, load: number | null,
 *   focus: {on: string, load: number | null, rate: number | null} | null, duration_s: number, lesson: Lesson | null,
 *   seed: string, protocol: string, strategies: (string | null)[], senders: number[], text: string, agents: Agent[],
 *   links: [number, number][], sides: Variant[], q: QAxes, frame: Frame}} Opened
 * @typedef {{time_s: number, offered: number, goodput: number, rejected: number, delay_mean_s: number | null,
 *   senders: Record<string, number>, strategies: Record<string, number>}} Row
 * @typedef {{load: number, queue: number, occupancy: number, tw: number | null, tc: number | null, down: boolean,
 *   rejects: boolean}} AgentState
 * @typedef {{name: string, level: number, head: number, parent: string | null, members: number[]}} Holon
 * @typedef {{fingerprint: string, rows: Row[], agents: AgentState[], traffic: [number, number][],
 *   holons: Holon[], hand_overs: [number, number, number][]}} SideFrame
 * @typedef {{rate: number, worth: number}} Lot
 * @typedef {{quota: number, price: number, worth: number}} Award
 * @typedef {{place: number, deal: {rate: number, duration_s: number, price: number}, utility: number}} Offer
 * @typedef {{kind: "bid", number: number, partner: number, lots: Lot[], award: Award | null}} BidQuestion
 * @typedef {{kind: "offer", number: number, partner: number, offers: Offer[], mine: Offer[], theirs: Offer[],
 *   no_deal: number, offers_left: number, discount: number}} OfferQuestion
 * @typedef {{time_s: number, load: number | null, has_focus: boolean, stop: Message | null,
 *   question: BidQuestion | OfferQuestion | null, cuts: number[], sides: SideFrame[]}} Frame
 * @typedef {{sent_s: number, arrives_s: number | null, from: number, to: number, kind: string, label: string,
 *   thread: string | null, round: number | null}} Message
 * @typedef {{thread: string, kind: string, time_s: number, label: string}} Thread
 * @typedef {{values: number[][], visits: number[][]}} QTable
 * @typedef {{load: number, queue: number, occupancy: number, arriving: number, arrived_total: number,
 *   rejected_total: number, dropped_total: number}} Monitor
 * @typedef {{name: string, control: string | null, strategy: string | null, monitor: Monitor, goodput: number | null,
 *   utility: number | null, warning_threshold: number | null, constraint_threshold: number | null, throttles: number,
 *   figures: Record<string, number>, notes: {time_s: number, text: string}[], q_table: QTable | null}} Insight
 * @typedef {[number, number]} Pair A buyer's utility and a seller's.
 * @typedef {{time_s: number, sides: [number, number], points: Pair[], frontier: Pair[], nash: Pair,
 *   offers: [Pair[], Pair[]], deal: Pair | null}} Bargain
 * @typedef {{time_s: number, seller: number, room: number,
 *   bids: {agent: number, lots: Lot[], quota: number, price: number}[]}} Auction
 * @typedef {{agent: number, strategy: string | null, goodput: number, utility: number, payments: number}} Sender
 * @typedef {{servers: {agent: number, price: number, shadow_price: number | null}[],
 *   flows: {from: number, to: number, rate: number, optimal_rate: number}[]}} Optimum
 * @typedef {{senders: Sender[], bargain: Bargain | null, auction: Auction | null, optimum: Optimum | null}} Results
 * @typedef {{seat: number, name: string | null, score: number, goodput: number, payments: number}} Score
 * @typedef {{number: number, time_s: number, protocol: string, scores: Score[],
 *   own: {seat: number, bid: number, lots: Lot[], award: Award | null, utility: number | null} | null}} Market
 * @typedef {{catalog: Catalog, join: {name: string, key: string}, check: {trains: boolean}, open: Opened,
 *   "open-market": Opened, "close-market": object, class: {students: string[] | null, market: Market | null},
 *   advance: Frame, act: Frame, answer: Frame, agent: Insight, results: Results,
 *   messages: {messages: Message[], threads: Thread[]},
 *   scenario: {file_name: string, text: string, fingerprint: string}}} Answers
 */

/**
 * Uses the browser's storage, which some browsers refuse. A reload then forgets who the visitor was.
 * @param {() => string | null | void} use
 * @returns {string | null}
 */
function stored(use) {
  try {
    return use() ?? null;
  } catch {
    return null;
  }
}

/** The key that the server knows a student by. It is stored for this link alone, so a student can leave and return. */
let key = stored(() => localStorage.getItem(location.pathname)) ?? "";
/** Where the routes are. A lecturer's tab remembers its own path, which its address does not show. */
const base = stored(() => sessionStorage.getItem(location.pathname)) ?? location.pathname.replace(/[^/]*$/, "");

/**
 * @param {string} given
 * @returns {void}
 */
export function keepKey(given) {
  key = given;
  stored(() => localStorage.setItem(location.pathname, key));
}

/**
 * Puts the students' link into the address bar, since the whole class can read that on a projector.
 * @param {string} link
 * @returns {void}
 */
export function hideLecturersLink(link) {
  const { pathname } = new URL(link);
  stored(() => sessionStorage.setItem(pathname, base));
  history.replaceState(null, "", pathname + location.hash);
}

/**
 * @template {keyof Answers} Route
 * @param {Route} route
 * @param {object} body
 * @returns {Promise<Answers[Route]>}
 */
export async function ask(route, body) {
  const headers = { "content-type": "application/json", "student-key": key };
  const response = await fetch(`${base}api/${route}`, { method: "POST", headers, body: JSON.stringify(body) }).catch(
    () => {
      throw new Error("The server does not answer. Is callstorm view still running?");
    },
  );
  if (response.ok) return response.json();
  if (response.status === 413) throw new Error("That is more text than a page may send.");
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? `The server answered with status ${response.status}.`);
}

// The server's routes and the shapes of their answers. An agent is its index in `Opened.agents`.

/**
 * @typedef {{name: string, summary: string, lesson: string | null}} Listed
 * @typedef {{name: string, summary: string, flows: string[]}} Controller
 * @typedef {{start: string, scenarios: Listed[], controllers: Controller[]}} Catalog
 * @typedef {{control: string | null, changed: boolean}} Variant
 * @typedef {{title: string, text: string, question: string, answer: string, change: string}} Lesson
 * @typedef {{name: string, role: string, domain: string | null, site: number, capacity: number | null,
 *   queue_limit: number, position: [number, number] | null}} Agent
 * @typedef {{states: string[], actions: [number, number][]}} QAxes
 * @typedef {{session: number, name: string, kind: string, flow: string, capacity: number | null, load: number | null,
 *   duration_s: number, lesson: Lesson | null, agents: Agent[], links: [number, number][], sides: Variant[],
 *   q: QAxes, frame: Frame}} Opened
 * @typedef {{time_s: number, offered: number, goodput: number, rejected: number, delay_mean_s: number | null}} Row
 * @typedef {{load: number, queue: number, occupancy: number, tw: number | null, tc: number | null, down: boolean,
 *   throttles: number}} AgentState
 * @typedef {{name: string, level: number, head: number, parent: string | null, members: number[]}} Holon
 * @typedef {{fingerprint: string, rows: Row[], agents: AgentState[], traffic: [number, number][],
 *   holons: Holon[]}} SideFrame
 * @typedef {{time_s: number, load: number | null, stop: Message | null, cuts: number[], sides: SideFrame[]}} Frame
 * @typedef {{sent_s: number, arrives_s: number | null, from: number, to: number, kind: string, label: string,
 *   thread: string | null, round: number | null}} Message
 * @typedef {{thread: string, kind: string, time_s: number, label: string}} Thread
 * @typedef {{values: number[][], visits: number[][]}} QTable
 * @typedef {{load: number, queue: number, occupancy: number, arriving: number, rejected_total: number,
 *   dropped_total: number}} Monitor
 * @typedef {{name: string, control: string | null, strategy: string | null, monitor: Monitor,
 *   warning_threshold: number | null, constraint_threshold: number | null, throttles: number,
 *   figures: Record<string, number>, notes: {time_s: number, text: string}[], q_table: QTable | null}} Insight
 * @typedef {{catalog: Catalog, open: Opened, advance: Frame, act: Frame, agent: Insight,
 *   messages: {messages: Message[], threads: Thread[]},
 *   scenario: {file_name: string, text: string, fingerprint: string}}} Answers
 */

/**
 * @template {keyof Answers} Route
 * @param {Route} route
 * @param {object} body
 * @returns {Promise<Answers[Route]>}
 */
export async function ask(route, body) {
  const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(`/api/${route}`, request).catch(() => {
    throw new Error("The server does not answer. Is callstorm view still running?");
  });
  if (response.ok) return response.json();
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.error ?? `The server answered with status ${response.status}.`);
}

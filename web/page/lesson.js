// The lesson panel. A scenario that is no lesson gets its summary and a few hints.

import { byId, html, write } from "./dom.js";

/** @import {Catalog, Opened, Variant} from "./api.js" */

const HINTS = [
  "Each tank is a server, and fills as its queue grows. Play, and choose one to see what it is thinking.",
  "Change the load, crash an agent or cut a link while it runs. Compare with a second controller on the same arrivals.",
];

/**
 * @param {Catalog} catalog
 * @param {Opened} opened
 * @param {(scenario: string, sides?: Variant[]) => void} open
 * @returns {void}
 */
export function showLesson({ scenarios }, { name, lesson, sides }, open) {
  const summary = scenarios.find((scenario) => scenario.name === name)?.summary ?? "";
  const paragraphs = lesson ? lesson.text.split(/\n\s*\n/) : [summary, ...HINTS];
  write(byId("lesson-title"), lesson?.title ?? name);
  byId("lesson-text").replaceChildren(...paragraphs.map((text) => html("p", {}, text)));
  byId("lesson-task").hidden = !lesson?.question;
  write(byId("lesson-question"), lesson?.question ?? "");
  write(byId("lesson-answer"), lesson?.answer ?? "");
  byId("lesson-reveal", HTMLDetailsElement).open = false;

  const change = byId("lesson-change");
  const compared = sides.some(({ changed }) => changed);
  change.hidden = !lesson?.change;
  write(change, compared ? "Back to one side" : (lesson?.change ?? ""));
  change.onclick = () =>
    open(name, compared ? undefined : [false, true].map((changed) => ({ control: null, changed })));

  const lessons = scenarios.filter((scenario) => scenario.lesson);
  const next = lessons.at(lessons.findIndex((scenario) => scenario.name === name) + 1);
  const onward = byId("lesson-next");
  onward.hidden = !next;
  write(onward, `${lesson ? "Next" : "Lessons"}: ${next?.lesson}`);
  onward.onclick = () => next && open(next.name);
}

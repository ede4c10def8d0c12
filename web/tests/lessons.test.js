/** What each lesson says is what its page shows. Every "about" is read from the page, and so is its figure. */

import assert from "node:assert/strict";
import { test } from "node:test";

import { open } from "./browser.js";

const [GOODPUT, DELAY, PAYS, UTILITY] = [0, 1, 2, 3];
const all = (column) => ["all calls", column];
const [first, second] = ["p-cscf-1", "p-cscf-2"].map((name) => (column) => [name, column]);

/** For each lesson: the cells of the results that its text quotes, those that its answer quotes, and what else it says. */
const LESSONS = {
  basics: [
    [all(GOODPUT), all(DELAY)],
    [all(GOODPUT), all(DELAY)],
  ],
  collapse: [[], [all(GOODPUT)], async (_, cell) => assert.ok((await cell(0, all(GOODPUT))) < 200)],
  agent: [
    [all(GOODPUT), all(DELAY)],
    [all(DELAY), all(GOODPUT)],
    async ({ page, shows }) => {
      await page.click("#tab-agent");
      await shows("#verdicts", /rejected \d+,\d+/);
      await shows("#notes li", "reaches Tc = 37");
    },
  ],
  negotiation: [[all(GOODPUT)], [all(GOODPUT)]],
  learning: [
    [all(GOODPUT)],
    [all(GOODPUT)],
    async ({ page }, cell) => {
      assert.ok((await cell(1, all(GOODPUT))) > (await cell(0, all(GOODPUT))));
      assert.ok((await cell(1, all(DELAY))) < (await cell(0, all(DELAY))));
      assert.match(await page.textContent("#busy"), /being trained/);
      assert.ok(await page.isHidden("#busy"));
    },
  ],
  holons: [
    [all(GOODPUT)],
    [all(GOODPUT)],
    async ({ page, shows }) => {
      await shows("#load-value", "stadium 3 ×");
      await shows(".agent", /s-cscf-3 \(castle\).*★/);
      await page.selectOption("#agent", { label: "s-cscf-5 (stadium)" });
      await shows("#notes li", "to s-cscf-3:");
    },
  ],
  selfish: [
    [first(GOODPUT), second(GOODPUT)],
    [second(GOODPUT)],
    async ({ page, shows }, cell) => {
      const label = (name) => page.locator(`[data-agent="${name}"] .shedding`).first().textContent();
      assert.deepEqual([await label("p-cscf-1"), (await label("p-cscf-2"))[0]], ["", "▼"]);
      assert.ok(Math.abs((await cell(1, first(GOODPUT))) / (await cell(1, second(GOODPUT))) - 1) < 0.1);
      assert.ok((await cell(1, all(GOODPUT))) < (await cell(0, all(GOODPUT))));
      assert.equal(await page.locator("#plot-senders .series").count(), 4);
      await page.selectOption("#agent", { label: "p-cscf-2" });
      await shows("#notes li", "to s-cscf-1: propose");
    },
  ],
  auctions: [
    [first(UTILITY)],
    [first(PAYS)],
    async ({ shows }, cell) => {
      assert.ok(Math.abs(await cell(1, first(UTILITY))) < 10);
      await shows("#auction figcaption", /p-cscf-1 wins \d+\/s at (0.9\d|1.0\d) a call/);
    },
  ],
  "contract-net": [[all(GOODPUT)], [all(GOODPUT)]],
  bargaining: [
    [first(UTILITY), second(UTILITY)],
    [first(UTILITY), second(UTILITY)],
    async ({ page, shows }, cell) => {
      assert.equal(await cell(0, first(GOODPUT)), await cell(1, first(GOODPUT)));
      await shows("#bargain .agreed");
      assert.ok((await page.locator("#bargain .offer").count()) > 10);
    },
  ],
  evolution: [
    [["defecting", UTILITY]],
    [["cooperative", UTILITY]],
    async ({ shows }) => {
      await shows('[data-side="0"] [data-row="defecting"]', "mean of 12");
      await shows('[data-side="1"] [data-row="cooperative"]', "mean of 12");
    },
  ],
};

for (const [name, [inText, inAnswer, more]] of Object.entries(LESSONS)) {
  test(`the page shows what lesson-${name} says`, { timeout: 240_000 }, async (t) => {
    const visitor = await open(t, `lesson-${name}`);
    const { page, shows, skipTo } = visitor;
    await page.click("#lesson-change");
    await shows("#status", "Both sides get the same arrivals.");
    await skipTo(40);
    await page.click("#tab-results");
    await shows('[data-side="1"]');
    const cell = async (side, [row, column]) => {
      const text = await page.locator(`[data-side="${side}"] [data-row="${row}"] td`).nth(column).textContent();
      return Number(text.replace(",", ""));
    };
    for (const [side, id, cells] of [
      [0, "#lesson-text", inText],
      [1, "#lesson-answer", inAnswer],
    ]) {
      const quoted = [...(await page.textContent(id)).matchAll(/about (\d+(?:\.\d+)?)/gi)].map(([, text]) =>
        Number(text),
      );
      assert.equal(quoted.length, cells.length, id);
      for (const [at, number] of quoted.entries()) {
        // Ten seconds of a run scatter by a few percent, and small figures are quoted to one digit or so.
        const [shown, tolerance] = [await cell(side, cells[at]), number < 20 ? 0.2 : 0.08];
        assert.ok(Math.abs(shown / number - 1) < tolerance, `${id} says about ${number}, and the page shows ${shown}`);
      }
    }
    await more?.(visitor, cell);
  });
}

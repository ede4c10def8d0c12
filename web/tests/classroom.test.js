import assert from "node:assert/strict";
import { test } from "node:test";

import { serve } from "./browser.js";

test("students join by the link, run their own lessons, and play in one market", { timeout: 240_000 }, async (t) => {
  const { links, visit } = await serve(t, ["--classroom", "127.0.0.1:0"]);
  const names = ["<img src=x id=evil>", "Second"];
  const students = [];
  for (const name of names) {
    const student = await visit(links[0]);
    await student.page.fill("#join-name", name);
    await student.page.press("#join-name", "Enter");
    await student.shows("#status", "Press Play.");
    students.push(student);
  }
  await students[0].skipTo(10);
  assert.equal(await students[1].clock(), 0);

  const lecturer = await visit(links[1]);
  await lecturer.shows("#students-title", "Students here: 2");
  assert.equal(await lecturer.page.textContent("#link-to-hand-out"), links[0]);
  assert.ok(lecturer.page.url().startsWith(links[0]));
  await lecturer.page.reload();
  await lecturer.shows("#students-title", "Students here: 2");
  await lecturer.page.fill("#seats", "3");
  await lecturer.page.click("#open-market");
  await students[1].page.locator("#own-bid").fill("0.5");
  await lecturer.shows("#scores li", names[0]);
  await lecturer.page.selectOption("#speed", "10");
  await lecturer.page.click("#play");
  await lecturer.pass(20);
  // At the first price only the one who bids less than the truth gains.
  await lecturer.shows("#scores li:first-child", "Second");
  assert.equal(await lecturer.page.locator("#scores .computer").count(), 1);

  await students[1].page.reload();
  await students[1].shows("#own-bid-value", "You bid 0.5 times");
  await students[1].shows("#scores .own", "Second");
  for (const { page } of [lecturer, ...students]) assert.equal(await page.locator("img, #evil").count(), 0);
});

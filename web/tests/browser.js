/** Starts the binary's viewer and a headless Chromium on it. */

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";

import { chromium } from "playwright-core";

const binary = path.resolve(process.env.CALLSTORM_BIN ?? "../target/debug/callstorm");
const executablePath = process.env.PATH.split(path.delimiter)
  .map((folder) => path.join(folder, "chromium"))
  .find(existsSync);

/**
 * Opens a scenario, given by name or among `files`.
 * When the test ends, the page must have logged no error and asked nothing of anyone else.
 */
export async function open(test, scenario, files = {}, viewport = { width: 1366, height: 768 }) {
  const folder = mkdtempSync(path.join(tmpdir(), "callstorm-"));
  for (const [name, content] of Object.entries(files)) writeFileSync(path.join(folder, name), content);
  const server = spawn(binary, ["view", scenario, "--port", "0"], { cwd: folder, stdio: ["ignore", "pipe", "ignore"] });
  const address = String(await Promise.race([once(server.stdout, "data"), once(server, "exit")])).trim();
  assert.match(address, /^http:/, "the viewer did not start");
  const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
  const [page, complaints] = [await browser.newPage({ viewport }), []];
  page.setDefaultTimeout(60_000);
  page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("request", (request) => request.url().includes(address) || complaints.push(request.url()));
  test.after(async () => {
    await browser.close();
    server.kill();
    rmSync(folder, { recursive: true });
    assert.deepEqual(complaints, []);
  });
  await page.goto(address);
  await page.getByText("Press Play.").waitFor();
  const callstorm = (...words) => JSON.parse(execFileSync(binary, words, { cwd: folder }));
  const clock = async () => parseFloat(await page.textContent("#clock"));
  const pass = async (seconds) => {
    const until = (await clock()) + seconds;
    while ((await clock()) < until) await page.waitForTimeout(50);
  };
  const shows = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor({ state: "attached" });
  return { page, folder, server, callstorm, pass, shows };
}

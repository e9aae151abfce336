// Serves this folder on the loopback address to headless Chromium, and waits for the results of the
// page and of its worker.

import assert from "node:assert";
import { spawn } from "node:child_process";
import { on, once } from "node:events";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { basename, extname, join } from "node:path";
import { json } from "node:stream/consumers";

const TYPES = { ".html": "text/html", ".js": "text/javascript", ".wasm": "application/wasm" };

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const profile = await mkdtemp(join(tmpdir(), "latchwork-"));
const browser = spawn(
  "chromium",
  [
    ...["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"],
    ...["--disable-background-networking", "--disable-component-update"],
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    `--user-data-dir=${profile}`,
    // As root, Chromium does not start with its sandbox.
    ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
    `http://127.0.0.1:${server.address().port}/index.html`,
  ],
  { stdio: ["ignore", "ignore", "pipe"] },
);
let log = "";
browser.stderr.on("data", (text) => (log += text));
const exited = once(browser, "exit").then(() => {
  if (!browser.killed) server.emit("error", new Error(`Chromium stopped:\n${log}`));
});

try {
  const places = ["page", "worker"];
  for await (const [request, response] of on(server, "request")) {
    if (request.method === "GET") {
      const file = await readFile(new URL(basename(request.url), import.meta.url)).catch(() => null);
      const type = TYPES[extname(request.url)] ?? "text/plain";
      response.writeHead(file ? 200 : 404, { "content-type": type }).end(file);
      continue;
    }
    const { place, passed, error } = await json(request);
    response.end();
    assert.ok(passed, `${place}: ${error}`);
    assert.equal(place, places.shift());
    console.log(passed.map((name) => `${place}: ${name}`).join("\n"));
    if (places.length === 0) break;
  }
} finally {
  browser.kill();
  await exited;
  server.close().closeAllConnections();
  await rm(profile, { recursive: true, force: true, maxRetries: 10 });
}

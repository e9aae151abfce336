// Runs the checks in a page or a worker, and sends the result to the server in chromium.js.

const result = await import("./checks.js")
  .then((checks) => checks.run("executors_bg.wasm"))
  .then((passed) => ({ passed }), (error) => ({ error: error.stack }));
const place = "document" in globalThis ? "page" : "worker";
await fetch("result", { method: "POST", body: JSON.stringify({ place, ...result }) });

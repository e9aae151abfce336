// Under Node, for a build without the `wasm-bindgen` feature: a timeout's panic names it.

import assert from "node:assert";
import { readFileSync } from "node:fs";
import init, { TimedWait } from "./executors.js";

let message = "";
globalThis.onPanic = (text) => (message = text);
await init({ module_or_path: readFileSync(new URL("executors_bg.wasm", import.meta.url)) });
assert.throws(() => new TimedWait(1), WebAssembly.RuntimeError);
assert.match(message, /`wasm-bindgen`/);
console.log(`without the feature: ${message}`);

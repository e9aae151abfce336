// Runs the checks under Node. It never calls `exit`, so a timer that is left behind is a hang.

import { readFileSync } from "node:fs";
import { run } from "./checks.js";

const passed = await run(readFileSync(new URL("executors_bg.wasm", import.meta.url)));
console.log(passed.map((name) => `node: ${name}`).join("\n"));

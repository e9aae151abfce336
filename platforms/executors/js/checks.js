// What each host runs: the test of every primitive, then the faults of a JavaScript timer.

import init, { exercise, TimedWait } from "./executors.js";

const DAY = 24 * 3600 * 1000;
const LONGEST_DELAY = 2 ** 31 - 1;

function assertEqual(actual, expected, what) {
  if (actual !== expected) throw new Error(`${what}: ${actual}, and not ${expected}`);
}

// The host's own timers and clock, with a record of the timers and a way to skip ahead.
const host = { set: setTimeout.bind(globalThis), clear: clearTimeout.bind(globalThis) };
const running = new Map();
const realNow = performance.now.bind(performance);
let [timersSet, skipped] = [0, 0];

function watchTimers() {
  performance.now = () => realNow() + skipped;
  globalThis.setTimeout = (callback, delay, ...rest) => {
    const fire = () => {
      clearTimeout(handle);
      callback(...rest);
    };
    const handle = host.set(fire, delay);
    running.set(handle, { delay, fire });
    timersSet += 1;
    return handle;
  };
  globalThis.clearTimeout = (handle) => {
    running.delete(handle);
    host.clear(handle);
  };
}

function onlyTimer() {
  assertEqual(running.size, 1, "timers running");
  return [...running.values()][0];
}

// The outcome once every task that is awake has run, and any timer that the host took to be due.
function outcomeSoFar(wait) {
  return Promise.race([wait.outcome, new Promise((resolve) => host.set(resolve, 5, "pending"))]);
}

const checks = {
  "every primitive works": exercise,

  async "no timeout comes early"() {
    const measure = async (_, index) => {
      const [length, start] = [index * 0.13, performance.now()];
      assertEqual(await new TimedWait(length).outcome, "timed out", "outcome");
      assertEqual(performance.now() - start >= length, true, `waited for ${length} ms`);
    };
    await Promise.all(Array.from({ length: 300 }, measure));
  },

  async "a wait that is ready, no time and for ever set no timer"() {
    const before = timersSet;
    const [ready, none, forEver] = [DAY, 0, Infinity].map((length) => new TimedWait(length));
    ready.open();
    assertEqual(await ready.outcome, "opened", "ready");
    assertEqual(await none.outcome, "timed out", "no time");
    assertEqual(await outcomeSoFar(forEver), "pending", "for ever");
    forEver.open();
    assertEqual(await forEver.outcome, "opened", "for ever");
    assertEqual(timersSet - before, 0, "timers set");
  },

  async "a timeout that is cancelled or not needed clears the host's timer"() {
    for (const [end, outcome] of [["cancel", "cancelled"], ["open", "opened"]]) {
      const wait = new TimedWait(DAY);
      assertEqual(await outcomeSoFar(wait), "pending", "outcome");
      onlyTimer();
      wait[end]();
      assertEqual(await wait.outcome, outcome, "outcome");
      assertEqual(running.size, 0, "timers running");
    }
  },

  async "a timeout of 30 days outlasts the longest delay, and a timer that fires early"() {
    const [wait, before] = [new TimedWait(30 * DAY), timersSet];
    assertEqual(await outcomeSoFar(wait), "pending", "at first");
    assertEqual(onlyTimer().delay, LONGEST_DELAY, "delay");
    for (skipped of [LONGEST_DELAY, 29 * DAY]) {
      onlyTimer().fire();
      assertEqual(await outcomeSoFar(wait), "pending", `after ${skipped} ms`);
    }
    assertEqual(Math.round(onlyTimer().delay / DAY), 1, "days left");
    skipped = 30 * DAY;
    onlyTimer().fire();
    assertEqual(await wait.outcome, "timed out", "after 30 days");
    assertEqual(timersSet - before, 3, "timers set");
  },
};

// Resolves to the names of the checks, or rejects at the first failure or panic.
export function run(wasm) {
  const each = async () => {
    await init({ module_or_path: wasm });
    watchTimers();
    for (const [name, check] of Object.entries(checks)) {
      await check();
      assertEqual(running.size, 0, `timers left by "${name}"`);
    }
    return Object.keys(checks);
  };
  return new Promise((resolve, reject) => {
    globalThis.onPanic = (message) => reject(new Error(message));
    each().then(resolve, reject);
  });
}

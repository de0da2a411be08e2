import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";

const ROUNDS = Number(process.env.REVGRAPH_BENCH_ROUNDS ?? 7);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Runs a whole process. Its peak memory is known where GNU time is installed. */
export function timed(bench, { command, env = {}, cwd = bench.folder, cold = false }) {
  const [report, cache] = [join(bench.folder, "peak"), join(bench.folder, cold ? "cold-cache" : "cache")];
  if (cold) rmSync(cache, { recursive: true, force: true });
  const [program, ...args] =
    existsSync("/usr/bin/time") && process.platform === "linux"
      ? ["/usr/bin/time", "-f", "%M", "-o", report, ...command]
      : command;
  const started = performance.now();
  const { status, stdout, stderr } = spawnSync(program, args, {
    cwd,
    env: { ...process.env, REVGRAPH_CACHE_DIR: cache, ...env },
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0)
    throw new Error(`${command.join(" ")} exited with ${status}\n${stdout.slice(-2000)}${stderr.slice(-2000)}`);
  return { seconds, megabytes: existsSync(report) ? Number(readFileSync(report, "utf8")) / 1024 : NaN, stdout };
}

/**
 * Runs the contenders in turns, after one round that warms each one's caches, and gives the medians by name.
 * `before` prepares a run, and `after` throws unless the run did the work.
 */
export async function race(bench, title, contenders, { rounds = ROUNDS, warmUp = true } = {}) {
  const samples = new Map(
    Object.entries(contenders)
      .filter(([, contender]) => contender)
      .map(([name]) => [name, []]),
  );
  for (let round = warmUp ? -1 : 0; round < rounds; round++) {
    for (const [name, runs] of samples) {
      await contenders[name].before?.();
      const run = timed(bench, contenders[name]);
      await contenders[name].after?.(run);
      if (round >= 0) runs.push(run);
    }
  }
  const results = Object.fromEntries(
    [...samples].map(([name, runs]) => [
      name,
      { seconds: median(runs.map((it) => it.seconds)), megabytes: median(runs.map((it) => it.megabytes)) },
    ]),
  );
  const [first] = Object.values(results);
  console.log(`\n${title} (median of ${rounds})`);
  for (const [name, { seconds, megabytes }] of Object.entries(results)) {
    console.log(
      `  ${name.padEnd(30)} ${seconds.toFixed(2).padStart(7)} s ${(seconds / first.seconds).toFixed(2).padStart(7)}x ${megabytes.toFixed(0).padStart(6)} MB`,
    );
  }
  return results;
}

export function target(what, value, { atLeast, atMost }) {
  if (!Number.isFinite(value)) return console.log(`  not measured: ${what}`);
  const isMet = atLeast === undefined ? value <= atMost : value >= atLeast;
  console.log(
    `  ${isMet ? "met" : "MISSED"}: ${what}: ${value.toFixed(2)} (${atLeast === undefined ? `at most ${atMost}` : `at least ${atLeast}`})`,
  );
}

export function scaling(what, small, large) {
  target(`time for ten times the ${what}`, large.seconds / small.seconds, { atMost: 12 });
  target(`memory for ten times the ${what}`, large.megabytes / small.megabytes, { atMost: 12 });
}

export function requireEqual(actual, expected) {
  if (String(actual) !== String(expected))
    throw new Error(`a run did not do its work: expected ${expected}, found ${actual}`);
}

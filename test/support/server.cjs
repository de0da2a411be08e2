const { execFileSync, spawn } = require("node:child_process");
const { once } = require("node:events");
const { chownSync, closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { freePort } = require("./free-port.cjs");
const { majorVersion, serverPrograms } = require("./programs.cjs");

const PASSWORD = "test-s3cret-pw";
/** The server refuses to run as root. */
const OWNER = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

/** Starts a real PostgreSQL on loopback, in a folder that `stop` removes. */
async function startServer({ durable = false, cheapLogin = true, programs = serverPrograms() } = {}) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), "revgraph-postgres-"));
  if (OWNER) chownSync(folder, OWNER.uid, OWNER.gid);
  const options = { cwd: folder, env: { PATH: process.env.PATH, LC_ALL: "C" }, ...OWNER };

  writeFileSync(join(folder, "password"), PASSWORD);
  const login = ["--username=postgres", `--auth=${cheapLogin ? "password" : "scram-sha-256"}`, "--pwfile=password"];
  // Tests connect thousands of times.
  if (cheapLogin && majorVersion(programs) >= 16) login.push("--set=scram_iterations=16");
  execFileSync(join(programs, "initdb"), ["data", "--encoding=UTF8", "--locale=C", "--no-sync", ...login], options);

  const settings = [`port=${port}`, "listen_addresses=127.0.0.1", "unix_socket_directories=", "max_connections=200"];
  if (!durable) settings.push("fsync=off", "full_page_writes=off");
  const args = ["-D", "data", ...settings.flatMap((setting) => ["-c", setting])];
  let child;
  const start = () => {
    // A pipe would fill up and stop the server while this process waits for a command.
    const log = join(folder, "log");
    const file = openSync(log, "w");
    child = spawn(join(programs, "postgres"), args, { ...options, stdio: ["ignore", "ignore", file] });
    closeSync(file);
    return whenReady(child, log);
  };
  // No checkpoint and no flush.
  const kill = () => child.kill("SIGQUIT");
  const end = () => kill() && once(child, "exit");
  process.on("exit", kill);
  await start();

  return {
    url: `postgres://postgres:${PASSWORD}@127.0.0.1:${port}/postgres`,
    /** Ends the server as a crash does, and starts it again. */
    async crash() {
      await end();
      await start();
    },
    /** Keeps the server away until the work is over. */
    async whileDown(work) {
      await end();
      return work().finally(start);
    },
    async stop() {
      process.off("exit", kill);
      await end();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

async function whenReady(child, log) {
  for (; child.exitCode === null; await sleep(20))
    if (readFileSync(log, "utf8").includes("ready to accept connections")) return;
  throw new Error(`PostgreSQL did not start:\n${readFileSync(log, "utf8")}`);
}

module.exports = { startServer };

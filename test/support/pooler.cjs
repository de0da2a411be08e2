const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { chmodSync, mkdtempSync, rmSync, writeFileSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { freePort } = require("./free-port.cjs");
const { findProgram } = require("./programs.cjs");

const PGBOUNCER = findProgram("pgbouncer");

/**
 * PgBouncer in transaction mode, on loopback, in front of a server. Undefined where it is not installed.
 * `pool` is added to the line of the databases, and `settings` to PgBouncer's own.
 */
async function startPooler(serverUrl, { pool = "", settings: own = [] } = {}) {
  if (!PGBOUNCER) return undefined;
  const port = await freePort();
  const { hostname, port: serverPort, username, password } = new URL(serverUrl);
  const folder = mkdtempSync(join(tmpdir(), "revgraph-pgbouncer-"));
  chmodSync(folder, 0o755);
  const settings = [
    "[databases]",
    `* = host=${hostname} port=${serverPort || 5432} user=${username} password=${password || "none"} ${pool}`,
    "[pgbouncer]",
    `listen_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = any`,
    // Each transaction gets another server connection, so that anything which leans on a session shows.
    "pool_mode = transaction\ndefault_pool_size = 4\nserver_round_robin = 1\nserver_login_retry = 0",
    "log_connections = 0\nlog_disconnections = 0\nmax_client_conn = 200",
    ...own,
  ];
  writeFileSync(join(folder, "pgbouncer.ini"), `${settings.join("\n")}\n`);
  const child = spawn(PGBOUNCER, [...(process.getuid() === 0 ? ["-u", "nobody"] : []), join(folder, "pgbouncer.ini")]);
  await new Promise((resolve, reject) => {
    child.stderr.on("data", (text) => String(text).includes("process up") && resolve());
    child.on("exit", () => reject(new Error("PgBouncer did not start")));
  });
  return {
    urlOf: (name) => `postgres://${username}@127.0.0.1:${port}/${name}`,
    async stop() {
      child.kill("SIGKILL");
      await once(child, "exit");
      rmSync(folder, { recursive: true });
    },
  };
}

module.exports = { PGBOUNCER, startPooler };

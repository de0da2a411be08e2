import { existsSync, mkdtempSync, rmSync, writeFileSync, chmodSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connectTo, eventually, serverUrl } from "./database";
import { start } from "./project";

export const PGBOUNCER = ["/usr/sbin/pgbouncer", "/usr/bin/pgbouncer", "/opt/homebrew/bin/pgbouncer"].find((path) =>
  existsSync(path),
);

/** PgBouncer in transaction mode, on loopback, in front of the test server. */
export async function startPooler() {
  const probe = createServer();
  await new Promise((resolve) => probe.listen(0, "127.0.0.1", resolve));
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  const { hostname, port: serverPort, username, password } = new URL(serverUrl);
  const folder = mkdtempSync(join(tmpdir(), "revgraph-pgbouncer-"));
  chmodSync(folder, 0o755);
  writeFileSync(
    join(folder, "pgbouncer.ini"),
    `[databases]\n* = host=${hostname} port=${serverPort || 5432} user=${username} password=${password || "none"}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}\n` +
      "unix_socket_dir =\nauth_type = any\npool_mode = transaction\ndefault_pool_size = 4\nserver_round_robin = 1\n",
  );
  const { child, done } = start(PGBOUNCER, [
    ...(process.getuid() === 0 ? ["-u", "nobody"] : []),
    join(folder, "pgbouncer.ini"),
  ]);
  const urlOf = (name) => `postgres://${username}@127.0.0.1:${port}/${name}`;
  await eventually(() =>
    connectTo(urlOf("postgres")).then(
      (client) => client.end().then(() => true),
      () => false,
    ),
  );
  return {
    urlOf,
    async stop() {
      child.kill("SIGKILL");
      await done;
      rmSync(folder, { recursive: true });
    },
  };
}

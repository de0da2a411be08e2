import { execFileSync } from "node:child_process";
import { chmodSync, chownSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { databaseAt, eventually, serverUrl } from "../support/database";
import { findProgram } from "../support/programs.cjs";
import { failure, newProject, ROOT, start } from "../support/project";

(findProgram("openssl") ? describe : describe.skip)("a server that demands TLS", () => {
  let server, url, certificate;
  const current = async (query, base = url) => (await newProject(`${base}?${query}`).open()).current();

  beforeAll(async () => {
    server = start(process.execPath, [`${ROOT}/test/support/crashing-server.mjs`]);
    url = await eventually(() => /.*(?=\n)/.exec(server.output.stdout)?.[0]);
    const admin = databaseAt(url);
    const folder = await admin.value("SHOW data_directory");
    const key = join(folder, "server.key");
    certificate = join(folder, "server.crt");
    const subject = ["-subj", "/CN=database.test", "-addext", "subjectAltName=DNS:database.test"];
    execFileSync(
      "openssl",
      ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", certificate, ...subject],
      { stdio: "ignore" },
    );
    chmodSync(key, 0o600);
    chownSync(key, statSync(folder).uid, statSync(folder).gid);
    writeFileSync(join(folder, "pg_hba.conf"), "hostssl all all 127.0.0.1/32 password\n");
    await admin.query("ALTER SYSTEM SET ssl = on");
    await admin.query("SELECT pg_reload_conf()");
    await eventually(() =>
      admin.query("SELECT").then(
        () => false,
        () => true,
      ),
    );
  });

  afterAll(async () => {
    server.child.stdin.end();
    await server.done;
  });

  test("is reached with its authority's certificate", async () => {
    expect((await current(`uselibpqcompat=true&sslmode=verify-ca&sslrootcert=${certificate}`)).current).toEqual([]);
  });

  test.each([
    ["no TLS", () => "sslmode=disable", /no encryption\n.*sslmode=verify-full/],
    ["an unknown authority", () => "sslmode=verify-full", /self-signed certificate\n.*sslrootcert/],
    ["another host's name", () => `sslmode=verify-full&sslrootcert=${certificate}`, /certificate is for another host/],
    [
      "verify-ca with no authority",
      () => "uselibpqcompat=true&sslmode=verify-ca",
      /verify-ca requires specifying a CA with sslrootcert/,
    ],
  ])("names the cause for %s", async (_, query, cause) => {
    expect((await failure(current(query()))).message).toMatch(cause);
  });

  test("and one without TLS says so", async () => {
    expect((await failure(current("sslmode=verify-full", serverUrl))).message).toContain("TLS turned off");
  });
});

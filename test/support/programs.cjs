const { execFileSync } = require("node:child_process");
const { existsSync, readdirSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { delimiter, join } = require("node:path");

const TESTED_VERSION = 18;
/** Not in the project, whose folder the server's user may be unable to reach. */
const FETCHED = join(tmpdir(), `revgraph-postgresql-${TESTED_VERSION}`);
const DEBIAN = existsSync("/usr/lib/postgresql")
  ? readdirSync("/usr/lib/postgresql").map((version) => `/usr/lib/postgresql/${version}/bin`)
  : [];

/** Undefined for a program that is not installed. */
function findProgram(name) {
  return [...DEBIAN, ...process.env.PATH.split(delimiter), "/usr/sbin"]
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

/** The programs of a server from Debian's packages that has PostGIS. */
function postgisPrograms() {
  return DEBIAN.find(
    (folder) =>
      existsSync(join(folder, "initdb")) &&
      existsSync(join(folder.replace("/lib/", "/share/"), "../extension/postgis.control")),
  );
}

function majorVersion(programs) {
  return Number(/\d+/.exec(execFileSync(join(programs, "postgres"), ["--version"], { encoding: "utf8" }))[0]);
}

/** The folder of the server's programs: an installed one of the tested version, or else conda-forge's. */
function serverPrograms() {
  const fetched = join(FETCHED, "bin");
  const installed = [...process.env.PATH.split(delimiter), ...DEBIAN, fetched].find(
    (folder) => existsSync(join(folder, "postgres")) && majorVersion(folder) >= TESTED_VERSION,
  );
  if (installed) return installed;
  const micromamba = findProgram("micromamba");
  if (!micromamba)
    throw new Error(
      `the tests need PostgreSQL ${TESTED_VERSION}\nPut its programs on the PATH, or install micromamba, which then fetches it.`,
    );
  const source = ["--override-channels", "-c", "conda-forge", `postgresql=${TESTED_VERSION}`];
  execFileSync(micromamba, ["create", "-qy", "-p", FETCHED, ...source], { stdio: ["ignore", "ignore", "inherit"] });
  return fetched;
}

module.exports = { findProgram, majorVersion, postgisPrograms, serverPrograms };

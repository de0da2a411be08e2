const { existsSync, readdirSync } = require("node:fs");
const { delimiter, join } = require("node:path");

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

module.exports = { findProgram, postgisPrograms };

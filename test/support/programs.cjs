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

module.exports = { findProgram };

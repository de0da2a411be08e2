import { findProgram } from "./programs.cjs";
import { start } from "./project";

export const PSQL = findProgram("psql");

export async function runScript(url, script) {
  const { child, done } = start(PSQL, ["-X", "-q", "-f", "-", url]);
  child.stdin.on("error", () => {}).end(script);
  const { status, stderr } = await done;
  if (status !== 0) throw new Error(stderr);
  return stderr;
}

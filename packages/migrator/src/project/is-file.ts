import { statSync } from "node:fs";

/** Throws if it may not look, so that a file which the user named is not taken for missing. */
export function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() === true;
}

import { writeAtomically } from "../disk-cache";
import { RevgraphError } from "../error";
import type { Revision } from "../revision";
import { findExports } from "./exports";
import { parseSource } from "./syntax";
import { readTextFile } from "./text-file";

/** Rewrites the value of `downRevision`, and leaves every other byte of the file as it is. */
export function reparent(revision: Revision, parent: string): void {
  const file = readTextFile(revision.path, "revision-file");
  const { text } = file;
  const value = findExports(parseSource(revision.path, text, "revision-file").program).exported.get("downRevision");
  if (!value || text !== revision.source) {
    throw new RevgraphError("revision-file", `${revision.path} changed while it was being rebased\nRun this again.`);
  }
  const written = text.slice(value.start, value.end);
  const quote = /["'`]/.exec(written)?.[0] ?? /(["'`])/.exec(text)?.[0] ?? '"';
  const literal = value.type === "ArrayExpression" ? `[${quote}${parent}${quote}]` : quote + parent + quote;
  writeAtomically(revision.path, file.encode(text.slice(0, value.start) + literal + text.slice(value.end)));
}

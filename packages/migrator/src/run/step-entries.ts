import { deserialize, serialize } from "node:v8";
import { RevgraphError } from "@revgraph/core";
import type { Step } from "../backend";

/** A parameter, for a fingerprint. */
export function plain(value: unknown): unknown {
  return typeof value === "object" && value !== null
    ? JSON.stringify(value, (_, inner) => (typeof inner === "bigint" ? String(inner) : inner))
    : String(value);
}

/** V8's format keeps dates, buffers and bigints, and later versions read it. */
export function pack(value: unknown): string | null {
  return value === undefined ? null : serialize(value).toString("base64");
}

export function unpack<T>(data: string | null): T {
  return (data === null ? undefined : deserialize(Buffer.from(data, "base64"))) as T;
}

export function changedError({ step, summary }: Step, how: string): RevgraphError {
  return new RevgraphError(
    "unfinished",
    `step ${step} has already run, and has changed since\n  It was: ${summary}\n  It ${how}\n` +
      "Put it back as it was. Or let the finished steps count as they are, with `revgraph settle --done`. " +
      "Or undo them by hand and start over, with `revgraph settle --forget`.",
  );
}

export function unknownOutcomeError({ step, summary }: Step): RevgraphError {
  return new RevgraphError(
    "unfinished",
    `step ${step} was under way when an earlier run stopped, and its outcome cannot be known\n  ${summary}\n` +
      "Look at the database. If the step took effect, run `revgraph settle --done`; to have it run again, `revgraph settle --redo`.",
  );
}

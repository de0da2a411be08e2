import { RevgraphError } from "../error";

/** `[line@][anchor][+N|-N]`. With no anchor, the steps count from where the database stands. */
export interface Target {
  readonly text: string;
  readonly line?: string;
  /** `head`, `heads`, `base`, or an id, id prefix or label. */
  readonly anchor?: string;
  readonly steps: number;
}

const SYNTAX = /^(?:(\w+)@)?(\w+)?([+-]\d+)?$/;
const ENDS = ["head", "heads", "base"];

export function parseTarget(text: string): Target {
  const [, line, anchor, offset] = SYNTAX.exec(text) ?? [];
  const steps = Number(offset ?? 0);
  const isValid = anchor === undefined ? steps !== 0 : line === undefined || ENDS.includes(anchor);
  if (!isValid) {
    throw new RevgraphError(
      "unknown",
      `${JSON.stringify(text)} is not a target\n` +
        (text.includes(":") ? "A range goes with --sql, or with -r. " : "") +
        "Use an id, a label, head, heads, base, +N, -N, <id>+N or <label>@head.",
    );
  }
  return { text, line, anchor, steps };
}

/** `from:to`, where either side may be empty. Gives undefined for text that is no range. */
export function parseRange(text: string): { from?: string; to?: string } | undefined {
  const parts = text.split(":");
  if (parts.length > 2)
    throw new RevgraphError("usage", `${JSON.stringify(text)} is not a range\nWrite it as from:to.`);
  return parts.length === 2 ? { from: parts[0] || undefined, to: parts[1] || undefined } : undefined;
}

import type { TableSize } from "@revgraph/database";

export const LINT_KINDS = ["blocks-writes", "rewrites-table", "loses-data", "breaks-deployed-code"] as const;

export interface LintProblem {
  readonly revision: string;
  readonly kind: (typeof LINT_KINDS)[number];
  /** With its schema, unless that is the default one. */
  readonly table: string;
  readonly message: string;
  readonly remedy: string;
  /** The file that makes the call: the revision, or one that it imports. */
  readonly path: string;
  readonly line: number;
  /** The start of the SQL, where that is the revision's own. */
  readonly statement?: string;
  /** On the configured database, if the pending revisions were taken from it. */
  readonly size?: TableSize;
}

export interface WaivedProblem extends LintProblem {
  readonly reason: string;
}

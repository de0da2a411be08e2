const EXIT_STATUS = {
  usage: 2,
  settings: 2,
  "data-source": 2,
  "revision-file": 2,
  "duplicate-id": 2,
  "duplicate-label": 2,
  "missing-parent": 2,
  cycle: 2,
  limit: 2,
  unknown: 2,
  ambiguous: 2,
  "ambiguous-path": 2,
  "multiple-heads": 2,
  "out-of-range": 2,
  "not-applied": 2,
  "not-head": 2,
  "still-needed": 2,
  rename: 2,
  objects: 2,
  irreversible: 2,
  "not-atomic": 2,
  "needs-connection": 2,
  git: 2,
  connection: 1,
  database: 1,
  "unknown-applied": 1,
  "not-up-to-date": 1,
  partway: 1,
  "state-format": 1,
  "revision-failed": 1,
  "lock-timeout": 1,
  "lock-lost": 1,
  unfinished: 1,
  interrupted: 1,
  unsupported: 1,
  scratch: 1,
  "seed-failed": 1,
  "file-system": 1,
  internal: 1,
  conflict: 3,
} as const;

export type ErrorCode = keyof typeof EXIT_STATUS;

/** Every failure that revgraph reports. `code` is stable; the message says what happened, where, and what to do. */
export class RevgraphError extends Error {
  override readonly name = "RevgraphError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }

  /** The status with which the command line exits on this failure. */
  get exitStatus(): number {
    return EXIT_STATUS[this.code];
  }
}

/** Users' code may throw anything, and from another realm. */
export function messageOf(error: unknown): string {
  const { message } = (error ?? {}) as { message?: unknown };
  return typeof message === "string" && message !== "" ? message : String(error);
}

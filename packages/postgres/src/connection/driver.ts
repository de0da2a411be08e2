import type pg from "pg";

/** pg is loaded on first use, so that the commands which only read files do not pay for it. */
export function loadDriver(): typeof pg {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return require("pg") as typeof pg;
}

/** What pg sends to the server for a parameter. */
export function parameterValue(value: unknown): string | Buffer | null {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { prepareValue } = require("pg/lib/utils") as { prepareValue(value: unknown): string | Buffer | null };
  return prepareValue(value);
}

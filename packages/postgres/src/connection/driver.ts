import type pg from "pg";

let driver: typeof pg | undefined;

/** pg is loaded on first use, so that the commands which only read files do not pay for it. */
export function loadDriver(): typeof pg {
  return (driver ??= requireDriver());
}

function requireDriver(): typeof pg {
  // On a Node without `navigator`, pg tells its platform by making a Response, which loads the whole of fetch.
  const lacksNavigator = !("navigator" in globalThis);
  if (lacksNavigator) Object.assign(globalThis, { navigator: { userAgent: "Node.js" } });
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return require("pg") as typeof pg;
  } finally {
    if (lacksNavigator) Reflect.deleteProperty(globalThis, "navigator");
  }
}

/** What pg sends to the server for a parameter. */
export function parameterValue(value: unknown): string | Buffer | null {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { prepareValue } = require("pg/lib/utils") as { prepareValue(value: unknown): string | Buffer | null };
  return prepareValue(value);
}

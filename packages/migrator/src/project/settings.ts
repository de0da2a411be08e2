import { resolve } from "node:path";
import { RevgraphError } from "@revgraph/core";
import type { Limits } from "@revgraph/database";
import type { ObjectSelector } from "@revgraph/schema-diff";
import ms from "ms";
import type { DataSource } from "typeorm";
import { suggestKey } from "../suggest";

/** Milliseconds, or text such as `"500ms"` and `"2s"`. Zero is no limit. */
export type Duration = number | string;

/** With neither `schema` nor `url`, its schema has its name. With only a `url`, it has that database to itself. */
export interface Tenant {
  readonly name: string;
  readonly schema?: string | null;
  /** Default: the configured database. */
  readonly url?: string | null;
}

/** `query` asks the configured database, and gives the rows. */
export type TenantFinder = (database: {
  readonly query: <Row = Tenant>(sql: string, params?: readonly unknown[]) => Promise<Row[]>;
}) => readonly Tenant[] | Promise<readonly Tenant[]>;

/** What `revgraph.config.ts` exports. Paths count from that file. */
export interface Settings {
  /** `postgres://...`, or `embedded:<folder>`. Default: the data source's own connection. */
  url?: string;
  /** The file that exports the DataSource, as `file` or `file#name`, or the DataSource itself. */
  dataSource?: string | DataSource;
  /** The folder or folders of the revisions. Default: `migrations`. */
  revisions?: string | readonly string[];
  /** The schemas to compare. Default: the default one, and those that the entities or the history use. */
  schemas?: readonly string[];
  /** What is not compared: patterns such as `"table:legacy_*"`, or a predicate. */
  ignore?: ObjectSelector;
  /** The only things that are compared. */
  include?: ObjectSelector;
  /** The `.sql` files that declare functions, triggers, policies and the like: a folder, a glob, or a list of them. */
  objects?: string | readonly string[];
  /** The file or files that export lookup rows. */
  lookups?: string | readonly string[];
  /** The file that exports the development seed. */
  seed?: string;
  /** A server on which to make throwaway databases. Default: embedded, in memory. */
  scratchUrl?: string;
  /** The schema of the `revgraph_*` tables. Default: the connection's default schema. */
  stateSchema?: string;
  /** What `--all-tenants` and `--tenant` work on. */
  tenants?: readonly Tenant[] | TenantFinder;
  /** How long a statement waits for a lock before its transaction is rolled back and tried again. Default: 2s. */
  lockTimeout?: Duration;
  /** How often that is tried again. Default: 6. */
  lockRetries?: number;
  /** How long a statement may run. Default: no limit. */
  statementTimeout?: Duration;
  /** How long a revision may send nothing while it blocks another connection. Default: 15s. */
  idleTimeout?: Duration;
  /** Autogenerate makes a revision online if one of its steps would block. */
  online?: boolean;
  /** The rows in a batch of an online step, or of `op.backfill`. Default: 2000. */
  batchSize?: number;
  /** The pause after each batch that commits by itself. Default: none. */
  batchPause?: Duration;
}

/** The settings, checked, with absolute paths and durations in milliseconds. */
export interface ResolvedSettings extends Omit<Settings, "revisions" | "objects" | "lookups" | keyof Limits>, Limits {
  readonly revisions: readonly string[];
  readonly objects: readonly string[];
  readonly lookups: readonly string[];
}

const MAX_DURATION = 2 ** 31 - 1;

const isText = (value: unknown): value is string => typeof value === "string" && value.trim() !== "";

interface Reader {
  readonly expected: string;
  /** Undefined for a value that is not acceptable. */
  read(value: unknown, base: string): unknown;
}

const path = (value: unknown, base: string): string | undefined => (isText(value) ? resolve(base, value) : undefined);

const URL: Reader = {
  expected: "a URL, as postgres://user:password@host:5432/database or embedded:<folder>",
  read: (value, base) =>
    isText(value)
      ? value.trim().replace(/^embedded:(.+)$/s, (_, folder: string) => `embedded:${resolve(base, folder)}`)
      : undefined,
};
const PATHS: Reader = {
  expected: "a path, or an array of paths",
  read: (value, base) => ([value].flat().every(isText) ? [value].flat().map((it) => path(it, base)) : undefined),
};
const SELECTOR: Reader = {
  expected: 'an array of patterns such as "table:legacy_*", or a function',
  read: (value) => ([value].flat().every((it) => isText(it) || typeof it === "function") ? value : undefined),
};
const DURATION: Reader = {
  expected: 'a duration, such as 500, "500ms" or "2s"',
  read(value) {
    const milliseconds = isText(value) ? ms(value.trim() as ms.StringValue) : value;
    return typeof milliseconds === "number" && milliseconds >= 0 && milliseconds <= MAX_DURATION
      ? Math.ceil(milliseconds)
      : undefined;
  },
};

const wholeNumber = (least: number): Reader => ({
  expected: `a whole number, ${least} or more`,
  read: (value) => (Number.isInteger(value) && (value as number) >= least ? value : undefined),
});

const READERS: Record<keyof Settings, Reader> = {
  url: URL,
  dataSource: {
    expected: "a path, or a DataSource",
    read: (value, base) => (typeof value === "object" && value && "options" in value ? value : path(value, base)),
  },
  revisions: { ...PATHS, read: (value, base) => ([value].flat().length > 0 ? PATHS.read(value, base) : undefined) },
  schemas: {
    expected: "an array of names",
    read: (value) => (Array.isArray(value) && value.length > 0 && value.every(isText) ? value : undefined),
  },
  ignore: SELECTOR,
  include: SELECTOR,
  objects: { ...PATHS, expected: "a folder or a glob, or an array of them" },
  lookups: PATHS,
  seed: { expected: "a path", read: path },
  scratchUrl: URL,
  stateSchema: { expected: "a name", read: (value) => (isText(value) ? value : undefined) },
  tenants: {
    expected: "an array of { name, schema?, url? }, or a function that returns one",
    read: (value) => (Array.isArray(value) || typeof value === "function" ? value : undefined),
  },
  lockTimeout: DURATION,
  lockRetries: wholeNumber(0),
  statementTimeout: DURATION,
  idleTimeout: DURATION,
  online: { expected: "true or false", read: (value) => (typeof value === "boolean" ? value : undefined) },
  batchSize: wholeNumber(1),
  batchPause: DURATION,
};

/** @param origin the file that they come from, for messages */
export function readSettings(given: object, base: string, origin?: string): Partial<ResolvedSettings> {
  const where = origin === undefined ? "" : ` in ${origin}`;
  const entries = Object.entries(given).flatMap(([key, value]) => {
    if (!Object.hasOwn(READERS, key))
      throw new RevgraphError("settings", `unknown setting "${key}"${where}\n${suggestKey(key, Object.keys(READERS))}`);
    if (value === undefined) return [];
    const { read, expected } = READERS[key as keyof Settings];
    const accepted = read(value, base);
    if (accepted !== undefined) return [[key, accepted]];
    throw new RevgraphError(
      "settings",
      `the setting "${key}"${where} is ${value === "" ? "empty" : "not valid"}\nIt has to be ${expected}.`,
    );
  });
  return Object.fromEntries(entries) as Partial<ResolvedSettings>;
}

export function defaultSettings(base: string): ResolvedSettings {
  return {
    revisions: [resolve(base, "migrations")],
    objects: [],
    lookups: [],
    lockTimeout: 2000,
    lockRetries: 6,
    statementTimeout: 0,
    idleTimeout: 15_000,
    batchSize: 2000,
    batchPause: 0,
  };
}

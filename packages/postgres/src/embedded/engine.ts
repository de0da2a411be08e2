import { hash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { threadId } from "node:worker_threads";
import { PGlite, type Extensions } from "@electric-sql/pglite";
import { LOCK_PREFIX } from "./folder-lock";

export interface WorkerOptions {
  readonly folder?: string;
  /** Where a ready-made empty database is kept. */
  readonly imageFolder: string;
}

/** The PostgreSQL of the pinned PGlite. A folder made by one major version does not open in another. */
const POSTGRES_VERSION = "19";
const IMAGE = "empty-pglite-0.6.3.tar";
const HALF_MADE = "revgraph-creating";
const DIGEST_BYTES = 20;

/** They have to be named at the start, whether or not a revision creates them. */
const CONTRIB = (
  "bloom btree_gin btree_gist citext cube dict_int dict_xsyn earthdistance fuzzystrmatch hstore intarray isn lo ltree " +
  "moddatetime pg_trgm pgcrypto seg tablefunc tcn tsm_system_rows tsm_system_time unaccent uuid_ossp"
).split(" ");

export async function startEngine({ folder, imageFolder }: WorkerOptions): Promise<PGlite> {
  const load = createRequire(__filename);
  const extensions = Object.assign(
    {},
    ...CONTRIB.map((name) => load(`@electric-sql/pglite/contrib/${name}`)),
    load("@electric-sql/pglite-pgvector"),
  ) as Extensions;
  if (folder === undefined) return PGlite.create({ extensions, loadDataDir: await emptyImage(imageFolder) });
  if (holdsDatabase(folder)) return PGlite.create({ extensions, dataDir: folder });
  writeFileSync(join(folder, HALF_MADE), "");
  const database = await PGlite.create({ extensions, dataDir: folder, loadDataDir: await emptyImage(imageFolder) });
  rmSync(join(folder, HALF_MADE));
  return database;
}

function holdsDatabase(folder: string): boolean {
  const files = readdirSync(folder).filter((name) => !name.startsWith(LOCK_PREFIX) && !name.startsWith("."));
  if (files.includes(HALF_MADE)) {
    for (const name of files) if (name !== HALF_MADE) rmSync(join(folder, name), { recursive: true });
    return false;
  }
  if (files.length === 0) return false;
  const versionFile = join(folder, "PG_VERSION");
  if (!existsSync(versionFile))
    throw new Error("the folder holds other files\nName an empty folder, or one that does not exist.");
  const version = readFileSync(versionFile, "utf8").trim();
  if (version === POSTGRES_VERSION) return true;
  throw new Error(
    `it was made by PostgreSQL ${version}, and the embedded one is ${POSTGRES_VERSION}\nOpen it with the program that made it.`,
  );
}

/** Making a database takes seconds, and loading one a fraction of that. */
async function emptyImage(imageFolder: string): Promise<Blob> {
  const path = join(imageFolder, IMAGE);
  const seal = (bytes: Uint8Array): Buffer => hash("sha1", bytes, "buffer");
  try {
    const stored = readFileSync(path);
    const image = stored.subarray(DIGEST_BYTES);
    if (seal(image).equals(stored.subarray(0, DIGEST_BYTES))) return new Blob([image]);
  } catch {
    // Not made yet.
  }
  const empty = await PGlite.create();
  const image = await empty.dumpDataDir("none");
  await empty.close();
  try {
    const bytes = new Uint8Array(await image.arrayBuffer());
    const partial = `${path}.${process.pid}.${threadId}`;
    mkdirSync(imageFolder, { recursive: true });
    writeFileSync(partial, Buffer.concat([seal(bytes), bytes]));
    renameSync(partial, path);
  } catch {
    // Without a cache, each start makes its own.
  }
  return image;
}

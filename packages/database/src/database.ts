import type {
  Change,
  Column,
  Declaration,
  Definition,
  Extra,
  ObjectName,
  Question,
  Questions,
  Row,
  Schema,
  StoredObject,
  Verdict,
  WholeSchema,
} from "@revgraph/schema-diff";
import type { Direction, RecordReader, State } from "./record";
import type { Limits, Runner, ScriptEvidence, ScriptPlan } from "./runner";
import type { Progress, Recording } from "./session";
import type { Origin, TableSize, Watch, Watcher } from "./watch";

export interface DescribedObject {
  /** Such as `table`, `column` or `function`. */
  readonly kind: string;
  readonly definition: string;
  readonly schema: string | null;
  /** The name of the table, view or sequence that the object is, or is a part of. */
  readonly relation: string | null;
  /** The object belongs to another, as a column does to its table and a serial's sequence to its column. */
  readonly isPart: boolean;
}

/** Every object, by a label for people such as `column users.name`. A snapshot covers more than entities can say. */
export type Snapshot = ReadonlyMap<string, DescribedObject>;

/** The rows of each table that has any. */
export type Contents = ReadonlyMap<string, readonly Row[]>;

/** All the data of a database. Each value is the database's own text for it, unless it is the database's name. */
export interface Dump {
  readonly tables: Contents;
  /** The materialized ones, which no statement can give rows. */
  readonly views: Contents;
  /** By label, whatever else counts as data, such as the position of a sequence. */
  readonly others: ReadonlyMap<string, string>;
  /** They give the rows to empty tables that have no triggers or foreign keys yet, and the positions to sequences. */
  readonly statements: readonly string[];
}

/** What a revision can change that is no object of the database, such as roles and settings. */
export interface Surroundings {
  /** The connected one. */
  readonly role: string;
  /** By label. */
  readonly facts: ReadonlyMap<string, { readonly definition: string; readonly role?: Role }>;
}

interface Role {
  /** As SQL. */
  readonly name: string;
  /** A statement that makes the role if it is missing. */
  readonly creation: string;
}

export interface Reflection {
  readonly schema: Schema;
  readonly defaultSchema: string;
  readonly objects?: readonly StoredObject[];
}

export interface Catalog extends Questions, ScriptEvidence {
  reflect(): Promise<Reflection>;
  snapshot(): Promise<Snapshot>;
  /** Also gives the objects that can be declared, and those that they are tied to. */
  reflectWithObjects(): Promise<Reflection & { readonly objects: readonly StoredObject[] }>;
  /** By id, what the objects have beyond their statements, such as grants. */
  objectExtras(objects: readonly StoredObject[]): Promise<Map<string, Extra[]>>;
  /** By name, the extensions that each of those which the server could install needs. */
  extensionNeeds(): Promise<Map<string, string[]>>;
  /** Whether each declaration is what the database has. No verdict where this connection is not allowed to find out. */
  judge(questions: readonly Question[]): Promise<(Verdict | undefined)[]>;
  /** Every object, with its statement and what it needs. */
  whole(): Promise<WholeSchema>;
  surroundings(): Promise<Surroundings>;
  /**
   * Of the settings that give a revision's names and constants their meaning, those that are not the usual ones. Also whether
   * there is a record, and only outside the default schema.
   */
  conventions(): Promise<{ conventions: string[]; isRecordElsewhere: boolean }>;
  /** How each step of a revision that is yet to be written would fare online. */
  foresee(upgrade: readonly Change[], downgrade: readonly Change[]): Promise<Record<Direction, Outlook[]>>;
}

export interface Outlook {
  /** In its plain form the step holds up the application while it reads rows. */
  readonly blocks: boolean;
  /** Why it has no other form. */
  readonly obstacle?: string;
}

export interface SqlFile {
  /** For messages. */
  readonly path: string;
  readonly text: string;
}

export interface Rows {
  stored(table: ObjectName, columns: readonly Column[], orderBy: readonly string[]): Promise<Row[]>;
  /** The rows as `stored` would give them. Their table and its types need not exist yet. */
  asStored(columns: readonly Column[], rows: readonly Row[]): Promise<Row[]>;
  /** A query of the user's, which is rolled back. */
  select(sql: string, params?: readonly unknown[]): Promise<Row[]>;
  /** Without generated ids, so that the order of two revisions does not show in them. */
  contents(): Promise<Contents>;
  dump(): Promise<Dump>;
  size(table: ObjectName): Promise<TableSize | undefined>;
}

/** One database, in the terms of migrations. Only a runner changes it. */
export interface Database {
  /** Where the database is, without the password. */
  readonly place: string;
  readonly version: string;
  readonly record: RecordReader;
  readonly catalog: Catalog;
  readonly rows: Rows;
  runner(limits: Limits): Runner;
  /** For a scratch database: from now on, says what the work of its runners would do to tables that are in use. */
  watch<Call extends Origin>(watcher: Watcher<Call>): Promise<Watch>;
  close(): Promise<void>;
}

/** Where a target leads, as far as that shows without connecting. */
export interface Location {
  readonly server: string;
  readonly database: string;
  readonly hasOneConnection: boolean;
}

/** A connection that serves tenants, one after the other. Closing a tenant's `Database` leaves it open. */
export interface Site {
  /** The same for every way to one database. */
  readonly identity: string;
  readonly defaultSchema: string | null;
  /** For a tenant that has the database to itself. */
  whole(stateSchema: string | undefined): Database;
  /** @param hasRecord known from `states` */
  tenant(schema: string, hasRecord: boolean): Database;
  /** The records of many tenants at once. Undefined for one that only its own `Database` can say what is wrong with. */
  states(schemas: readonly string[]): Promise<(State | undefined)[]>;
  close(): Promise<void>;
}

/** Makes throwaway databases, one at a time. */
export interface ScratchSpace {
  /** Gives up the previous database. */
  empty(defaultSchema?: string, conventions?: readonly string[]): Promise<Database>;
  dispose(): Promise<void>;
}

/** What a database needs from the command that opens it. */
export interface Host {
  readonly signal?: AbortSignal;
  /** Passwords, which nothing may print or log. The database adds its own. */
  readonly secrets: Set<string>;
  note(message: string): void;
  warn(message: string): void;
  /** Begins something that may take a while. */
  working?(task: string): void;
  progress?(task: string, progress: Progress): void;
  /** Another run has the lock. A host with other work to do throws. */
  beforeWaiting?(): void;
}

export type Target = { readonly url: string } | { readonly dataSourceOptions: object };

/** A kind of database, such as PostgreSQL. */
export interface Backend {
  open(target: Target, stateSchema: string | undefined, host: Host): Promise<Database>;
  locate(target: Target): Location;
  openSite(target: Target, host: Host): Promise<Site>;
  /** Why no tenant's schema can have the name. */
  tenantSchemaProblem(name: string): string | undefined;
  /** @param url a server on which to make the databases. By default they are embedded, and in memory. */
  scratchSpace(url: string | undefined, host: Host): ScratchSpace;
  newRecording(revision: { readonly transaction: boolean; readonly online?: boolean }): Recording;
  writeScript(plan: ScriptPlan): Promise<string>;
  readDeclarations(files: readonly SqlFile[], defaultSchema: string): Promise<Declaration[]>;
  /** Refuses a routine whose body has a syntax error. */
  requireSoundBody(declaration: Declaration): Promise<void>;
  /** What the one statement that makes an object says. */
  readDefinition(sql: string): Promise<Definition>;
  /** Closes whatever is being kept open for a next call. */
  closeIdle(): Promise<void>;
  /** Takes out the secrets, and whatever is written as a password. */
  redact(text: string, secrets?: Iterable<string>): string;
  isStateTable(name: string): boolean;
  /** The database's own text for an object that was read from it and has not been changed since. */
  originalText(value: object): string | undefined;
  /** The options of a DataSource that never connects by itself. */
  typeormOptions(): { readonly type: "postgres"; readonly driver: unknown };
  /** The statement with which TypeORM's runner makes its table for views and generated columns. */
  typeormMetadataTable(table: ObjectName): string;
  /** The same for its table of the migrations that have run. */
  typeormMigrationsTable(table: ObjectName, primaryKeyName: string): string;
}

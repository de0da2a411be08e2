import type { Deferrable } from "@revgraph/schema-diff";
import type { EntityManager, EntitySchema, NamingStrategyInterface, QueryRunner } from "typeorm";

/** A table, view, index or enum: its name in the default schema, or with its schema. */
export type Name = string | { readonly schema?: string; readonly name: string };

/** What `createTable` gives. It stands for the table in any other call, and knows its column names. */
export interface TableHandle<Column extends string = string> {
  readonly schema?: string;
  readonly name: string;
  readonly columns: readonly Column[];
}

/** A value, or `() => "sql"`. */
export type Default = string | number | bigint | boolean | object | null | (() => string);

// Rows come from the database, and their shape is the revision's to know.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Row = Record<string, any>;

/** SQL, or a value for each column: equal to it, among those of an array, or null. */
export type Condition = string | Row;

export type Identity = "always" | "by default";

type Action = "cascade" | "restrict" | "set null" | "set default" | "no action";
export type ReferentialAction = Action | Uppercase<Action>;

interface MayBlock {
  /** In an online revision: where the step has no online form, it takes the plain one and is not refused. */
  readonly mayBlock?: boolean;
}

interface TypeOptions {
  /** As in SQL: `"varchar(80)"`, `"integer[]"`, `"serial"`. */
  readonly type?: string;
  /** In place of `type`. */
  readonly enum?: Name;
  readonly array?: boolean;
}

export interface ColumnOptions extends TypeOptions {
  /** Default: true, as in SQL. */
  readonly nullable?: boolean;
  readonly default?: Default;
  readonly identity?: Identity;
  /** The expression of a stored generated column. */
  readonly generated?: string;
  readonly collation?: string;
  readonly comment?: string;
}

/** Gives each row the column `take` of the row in `parent` that it refers to. A row that finds none fails the revision. */
export interface Translation {
  readonly parent: Name;
  /** For each of the row's own columns that find the parent, the parent's column. */
  readonly by: Readonly<Record<string, string>>;
  readonly take: string;
}

/** What is left out stays as it is. Null removes. */
export interface ColumnChanges extends TypeOptions {
  /** SQL that converts a value to the new type. Without it, each value has to fit unchanged. */
  readonly using?: string;
  /** The zone of clock times that become instants, or the reverse, such as `"UTC"`. Default: the session's. */
  readonly timeZone?: string;
  readonly translate?: Translation;
  readonly nullable?: boolean;
  readonly default?: Default;
  readonly serial?: boolean;
  readonly identity?: Identity | null;
  readonly generated?: string | null;
  readonly collation?: string | null;
  readonly comment?: string | null;
}

export interface KeyOptions {
  readonly name?: string;
  readonly deferrable?: Deferrable;
}

export interface PrimaryKeyOptions extends KeyOptions {
  readonly include?: readonly string[];
}

export interface UniqueOptions extends PrimaryKeyOptions {
  readonly nullsNotDistinct?: boolean;
}

export interface CheckOptions {
  readonly name?: string;
  /** Leaves existing rows unchecked until `validateConstraint`. */
  readonly notValid?: boolean;
}

export interface ForeignKeyOptions extends KeyOptions, CheckOptions {
  readonly references: Name;
  /** Default: the other table's primary key. */
  readonly referencedColumns?: readonly string[];
  readonly onDelete?: ReferentialAction;
  readonly onUpdate?: ReferentialAction;
  readonly match?: "full";
}

export type IndexKey =
  | string
  | (({ readonly column: string } | { readonly expression: string }) & {
      readonly order?: "asc" | "desc";
      readonly nulls?: "first" | "last";
      readonly opclass?: string;
    });

export interface IndexOptions {
  readonly name?: string;
  readonly unique?: boolean;
  /** The method, such as `"gin"`. */
  readonly using?: string;
  readonly where?: string;
  readonly include?: readonly string[];
  readonly nullsNotDistinct?: boolean;
  /** Does not block writes. It needs a revision that is online, or has `transaction = false`. */
  readonly concurrently?: boolean;
}

type WithColumns<Options, Key = string> = Options & { readonly columns: readonly Key[] };
type WithExpression<Options> = Options & { readonly expression: string };

export interface TableOptions<Column extends string = string> {
  readonly columns: Readonly<Record<Column, ColumnOptions>>;
  readonly primaryKey?: readonly string[] | WithColumns<PrimaryKeyOptions>;
  readonly uniques?: readonly (readonly string[] | WithColumns<UniqueOptions>)[];
  readonly checks?: readonly WithExpression<CheckOptions>[];
  readonly exclusions?: readonly WithExpression<KeyOptions>[];
  readonly foreignKeys?: readonly WithColumns<ForeignKeyOptions>[];
  readonly indexes?: readonly WithColumns<Omit<IndexOptions, "concurrently">, IndexKey>[];
  /** What follows PARTITION BY, such as `"RANGE (at)"`. */
  readonly partitionBy?: string;
  readonly comment?: string;
  /** Leaves a table of that name as it is. */
  readonly ifMissing?: boolean;
}

/** SQL such as `"DEFAULT"`, or values: one, or an array for a key of several columns. A value may be `() => "MINVALUE"`. */
export type PartitionBounds =
  | string
  | { readonly from: unknown; readonly to: unknown }
  | { readonly in: readonly unknown[] }
  | { readonly modulus: number; readonly remainder: number };

type Named<Kind extends string> = Kind extends unknown ? Readonly<Record<Kind, string>> : never;

/** An object by its kind and name. Row security has the name of its table. `args` are needed for an overloaded routine. */
export type ObjectKey = { readonly schema?: string } & (
  | (Named<"function" | "procedure"> & { readonly args?: readonly string[] })
  | (Named<"trigger" | "policy"> & { readonly on: string })
  | Named<
      | "rowSecurity"
      | "forcedRowSecurity"
      | "index"
      | "view"
      | "materializedView"
      | "sequence"
      | "domain"
      | "type"
      | "extension"
    >
);

export interface InsertOptions {
  /** Skip a row that conflicts, or update the row that has its `columns`: by default, in every column that is given. */
  readonly onConflict?: "ignore" | { readonly columns: readonly string[]; readonly update?: readonly string[] };
  /** The columns to give back, for each row that is written. */
  readonly returning?: readonly string[];
}

export interface BackfillOptions<Column extends string = string> {
  /** The columns that the function reads. It gets the key's too. */
  readonly read: readonly Column[];
  /** Default: the setting, which is 2000. */
  readonly batchSize?: number;
  readonly where?: Condition;
}

// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- TypeORM's own type for an entity class
export type Entities = readonly (Function | EntitySchema)[];

/** As on a DataSource. The application's own are not used, since they too may change. */
export interface OrmOptions {
  readonly schema?: string;
  readonly entityPrefix?: string;
  readonly namingStrategy?: NamingStrategyInterface;
}

type Changes = Row | undefined | null | void;

/** What a revision does things with. Every call runs on the revision's connection, and has to be awaited. */
export interface Operations {
  /** The `-x key=value` pairs. */
  readonly args: Readonly<Record<string, string | undefined>>;
  /** Where the revision runs, under `--all-tenants` or `--tenant`. Undefined elsewhere, as on a scratch database. */
  readonly tenant?: { readonly name: string; readonly schema: string };
  /** A TypeORM QueryRunner. */
  readonly queryRunner: QueryRunner;

  /** Runs SQL. Without parameters it may be several statements. */
  execute(sql: string, params?: readonly unknown[]): Promise<void>;
  /** Runs SQL and gives its rows. */
  query<Result = Row>(sql: string, params?: readonly unknown[]): Promise<Result[]>;
  /** Runs SQL that gives an object back a grant or the like. Where this database has no place for that, it only warns. */
  restore(sql: string): Promise<void>;

  /** Does nothing if it exists. */
  createSchema(name: string): Promise<void>;
  /** Leaves it, with a warning, if something is still in it. */
  dropSchema(name: string): Promise<void>;
  /** Does nothing if it is installed. */
  createExtension(name: string): Promise<void>;
  /** Leaves it, with a warning, if something still uses it. */
  dropExtension(name: string): Promise<void>;

  createEnum(name: Name, values: readonly string[]): Promise<void>;
  dropEnum(name: Name): Promise<void>;
  renameEnum(name: Name, to: Name): Promise<void>;
  renameEnumValue(name: Name, from: string, to: string): Promise<void>;
  addEnumValue(
    name: Name,
    value: string,
    options?: { readonly before?: string; readonly after?: string },
  ): Promise<void>;
  /** Sets all the values, in order. `map` says what the rows that hold a removed one get. */
  alterEnum(
    name: Name,
    options: { readonly values: readonly string[]; readonly map?: Readonly<Record<string, string | null>> } & MayBlock,
  ): Promise<void>;

  createTable<Column extends string>(name: Name, options: TableOptions<Column>): Promise<TableHandle<Column>>;
  dropTable(table: Name): Promise<void>;
  renameTable(table: Name, to: Name): Promise<void>;
  setTableComment(table: Name, comment: string | null): Promise<void>;

  addColumn(table: Name, column: string, options: ColumnOptions & MayBlock): Promise<void>;
  dropColumn(table: Name, column: string): Promise<void>;
  renameColumn(table: Name, column: string, to: string): Promise<void>;
  /** Changes a column in place, and carries across whatever depends on it. */
  alterColumn(table: Name, column: string, changes: ColumnChanges & MayBlock): Promise<void>;

  addPrimaryKey(table: Name, columns: readonly string[], options?: PrimaryKeyOptions & MayBlock): Promise<void>;
  addUnique(table: Name, columns: readonly string[], options?: UniqueOptions & MayBlock): Promise<void>;
  addCheck(table: Name, expression: string, options?: CheckOptions & MayBlock): Promise<void>;
  /** @param expression what follows EXCLUDE */
  addExclusion(table: Name, expression: string, options?: KeyOptions & MayBlock): Promise<void>;
  addForeignKey(table: Name, columns: readonly string[], options: ForeignKeyOptions & MayBlock): Promise<void>;
  dropConstraint(table: Name, name: string): Promise<void>;
  renameConstraint(table: Name, name: string, to: string): Promise<void>;
  validateConstraint(table: Name, name: string, options?: MayBlock): Promise<void>;

  createIndex(table: Name, columns: readonly IndexKey[], options?: IndexOptions & MayBlock): Promise<void>;
  dropIndex(name: Name, options?: { readonly concurrently?: boolean }): Promise<void>;
  renameIndex(name: Name, to: string): Promise<void>;

  createView(name: Name, query: string, options?: { readonly materialized?: boolean } & MayBlock): Promise<void>;
  /** With `temporarily`, the `createView` that follows brings back the view's grants, indexes and dependents. */
  dropView(name: Name, options?: { readonly materialized?: boolean; readonly temporarily?: boolean }): Promise<void>;
  /** With `ifPossible`, a query that fails is only a warning. */
  refreshView(
    name: Name,
    options?: { readonly concurrently?: boolean; readonly ifPossible?: boolean } & MayBlock,
  ): Promise<void>;

  /** Runs one statement of those that the `objects` files hold, such as CREATE FUNCTION or CREATE TRIGGER. */
  createObject(
    sql: string,
    options?: {
      /** The object that was dropped temporarily, if that had another name or other arguments. */
      readonly succeeds?: ObjectKey;
    } & MayBlock,
  ): Promise<void>;
  /** Gives an object the definition of its CREATE statement. The object keeps its grants, its owner and what depends on it. */
  replaceObject(
    sql: string,
    options?: {
      /** If the server cannot change the function or view in place, it is made anew. */
      readonly orRebuild?: boolean;
    } & MayBlock,
  ): Promise<void>;
  /** With `temporarily`, the `createObject` that follows brings back the object's grants, owner and dependents. */
  dropObject(object: ObjectKey, options?: { readonly temporarily?: boolean }): Promise<void>;
  /** Builds the indexes again that call the function, also through others, since they hold what its old body gave. */
  reindexCallers(routine: ObjectKey, options?: MayBlock): Promise<void>;
  setObjectComment(object: ObjectKey & { readonly column?: string }, comment: string | null): Promise<void>;

  createPartition(
    table: Name,
    partition: Name,
    bounds: PartitionBounds,
    options?: { readonly partitionBy?: string } & MayBlock,
  ): Promise<void>;
  attachPartition(table: Name, partition: Name, bounds: PartitionBounds, options?: MayBlock): Promise<void>;
  /** The partition stays, as a table of its own with its rows. */
  detachPartition(table: Name, partition: Name, options?: { readonly concurrently?: boolean }): Promise<void>;

  /** Inserts any number of rows. A key that a row leaves out takes the column's default. */
  bulkInsert<Column extends string = string>(
    table: TableHandle<Column> | Name,
    rows:
      Iterable<NoInfer<Partial<Record<Column, unknown>>>> | AsyncIterable<NoInfer<Partial<Record<Column, unknown>>>>,
    options?: InsertOptions,
  ): Promise<Row[]>;
  /** A value in `set` may be `() => "sql"`. Without `where`, every row is updated. */
  update(table: Name, options: { readonly set: Row; readonly where?: Condition }): Promise<void>;
  delete(table: Name, options: { readonly where: Condition }): Promise<void>;
  /** Fails the revision with the message if any row meets the condition. */
  requireNone(table: Name, options: { readonly where: Condition; readonly message: string }): Promise<void>;
  /** Visits each row once, in batches. `change` gives the columns to set, or nothing to leave the row alone. */
  backfill(table: Name, options: BackfillOptions, change: (row: Row) => Changes | Promise<Changes>): Promise<void>;

  /** An EntityManager over entities that the revision declares. */
  orm(entities: Entities, options?: OrmOptions): Promise<EntityManager>;
  /** An EntityManager over the tables as they are now, by table and column name. */
  automap(): Promise<EntityManager>;
  /** Makes the tables of entities that the revision declares, with their junction tables and enums. */
  createTables(entities: Entities, options?: OrmOptions): Promise<void>;
  dropTables(entities: Entities, options?: OrmOptions): Promise<void>;
}

import { groupBy, isView, labelOf, type Need, type StoredObject } from "@revgraph/schema-diff";
import { literal } from "../../sql/quote";
import type { ObjectCatalog, ObjectRow } from "./query";
import { withNamesQuoted, withNesting, withUnnamedConstants } from "./round-trip";

/** The kinds of dependency that make one thing a part of another, the closest first. */
const BELONGING = ["i", "e", "P", "a"];

/** Every object of the database, with its statement and what it needs, in an order that is the same for equal databases. */
export async function toObjects(catalog: ObjectCatalog): Promise<StoredObject[]> {
  const defaultSchema = catalog.defaultSchema ?? "public";
  for (const row of catalog.objects.filter(({ sql }) => sql)) {
    const printed = row.sql as string;
    const readable = await withNamesQuoted(printed, catalog.unreserved);
    row.sql = withNesting(isView(row) ? await withUnnamedConstants(readable) : readable);
    if (row.sql !== printed && !isView(row)) row.isPlain = false;
  }
  const commentsOf = groupBy(catalog.comments, ([id]) => id);
  let needsOf: ((row: ObjectRow) => Need[]) | undefined;
  const objects = catalog.objects.map(
    (row) => new CatalogObject(row, defaultSchema, commentsOf(row.id), () => (needsOf ??= needsIn(catalog))(row)),
  );
  const labelled = objects.map((object) => ({ object, label: labelOf(object.ref) }));
  return labelled.sort((a, b) => (a.label < b.label ? -1 : Number(a.label > b.label))).map(({ object }) => object);
}

/** The needs are worked out when they are asked for, which a comparison that finds no change never does. */
class CatalogObject implements StoredObject {
  declare readonly id: string;
  readonly ref: StoredObject["ref"];
  readonly comments: StoredObject["comments"];
  readonly roles: readonly string[];
  readonly ownerSql?: string;
  private found?: readonly Need[];

  constructor(
    row: ObjectRow,
    defaultSchema: string,
    comments: ObjectCatalog["comments"],
    private readonly findNeeds: () => Need[],
  ) {
    const { kind, name, table, args, reference, owner, usualComment, roles = [] } = row;
    Object.assign(this, row);
    this.ref = { kind, schema: row.home === defaultSchema ? undefined : row.home, name, table, args };
    this.comments = (
      comments.length === 0 && usualComment !== undefined ? [[row.id, "", null, null] as const] : comments
    )
      .filter(([, text]) => text !== usualComment && reference !== undefined)
      .map(([, text, column, on]) => ({
        column: column ?? undefined,
        text,
        sql: `COMMENT ON ${on ?? reference} IS ${literal(text)}`,
      }));
    this.roles = owner === undefined ? roles : [...roles, owner];
    this.ownerSql = owner === undefined ? row.ownerSql : `ALTER ${reference} OWNER TO ${owner}`;
  }

  get needs(): readonly Need[] {
    return (this.found ??= this.findNeeds());
  }
}

/** What the server keeps for an object, such as a view's rule or a type's array, counts as that object at both ends of a link. */
function needsIn({ objects, links }: ObjectCatalog): (row: ObjectRow) => Need[] {
  // A check that is in its domain's statement is listed only for its comment.
  const listed = new Set(
    objects.flatMap(({ id, kind, sql }) => (kind === "domain constraint" && sql === "" ? [] : id)),
  );
  const linksFrom = groupBy(links, ([from]) => from);
  const owners = new Map<string, string | undefined>();
  function ownerOf(id: string): string | undefined {
    if (listed.has(id)) return id;
    if (!owners.has(id)) {
      owners.set(id, undefined);
      const link = BELONGING.flatMap((type) => linksFrom(id).filter((it) => it[2] === type))[0];
      owners.set(id, link && ownerOf(link[1]));
    }
    return owners.get(id);
  }
  const linksOf = groupBy(links, ([from]) => ownerOf(from));
  return ({ id, kind, ownNeeds = [] }) => {
    const found = linksOf(id)
      // A sequence comes before the column that owns it, and a family before its members.
      .filter(
        ([from, , type]) => !(kind === "sequence" && type === "a") && !(kind === "operator family" && from !== id),
      )
      // What a partition inherits is made before the partition is attached, or else with the parent's.
      .filter(([from, , type]) => type !== "P" && (from === id || !linksFrom(from).some((it) => it[2] === "P")))
      .map(([, to, , column]) => ({ id: to, column: column ?? undefined }));
    const all = [...ownNeeds, ...found].flatMap((need) => {
      const owner = ownerOf(need.id);
      return owner === undefined || (owner === id && !(kind === "view" && need.column !== undefined))
        ? []
        : { id: owner, column: owner === need.id ? need.column : undefined };
    });
    return [...new Map(all.map((need) => [`${need.id} ${need.column}`, need])).values()];
  };
}

import { invertChanges, type Change } from "../change";
import { inOrder } from "../diff/dependency-order";
import { restoring } from "../diff/extras";
import { entryOf, type Entry } from "../diff/phases";
import { groupBy } from "../group";
import { byName, nameKey } from "../names";
import { isDeclarable, isRoutine, labelOf, nameOf, neededBy, type StoredObject } from "../objects/object";
import { definitionOf, settingComments } from "../objects/plan-objects";
import { asUse, wordsIn } from "../objects/uses";
import { UNCHECK_BODIES } from "../objects/weave";
import type { Extra, Schema } from "../schema";
import { splitStatements } from "../sql/tokens";
import type { Selection } from "./selection";
import { QUERY_OF_VIEW, withShells } from "./shells";
import { Tables } from "./tables";

/** A database, as it takes to build it again. */
export interface WholeSchema {
  readonly defaultSchema: string;
  readonly schema: Schema;
  readonly objects: readonly StoredObject[];
  /** The statements that set a session up for making them. */
  readonly preparations: readonly string[];
}

export interface WholePlan {
  readonly changes: Change[];
  readonly downgrade: Change[];
  /** What the changes do not make. */
  readonly omitted: string[];
  readonly roles: string[];
}

/**
 * The order where no need decides. Default privileges come before what they apply to, since each object's rights are
 * told apart from those. Any other kind comes when it is needed, or else last.
 */
const ORDER = `schema, extension, default privileges, collation, enum, domain, type, range type, text search dictionary,
  text search configuration, sequence, table, not-null constraint, function, procedure, aggregate, operator,
  operator family, operator class, members of operator family, cast, default, owner of sequence, constraint, view,
  ${QUERY_OF_VIEW}, materialized view, index, foreign key, partition, index of partition, statistics, trigger, rule,
  policy, row security, forced row security, other, event trigger`.split(/,\s+/);

/** Such a view is filled last, as its owner, when all that its functions may read is there. */
const isFilled = ({ ref, isPlain }: StoredObject): boolean => ref.kind === "materialized view" && isPlain === true;

/**
 * The steps that make the selected objects on an empty database, in an order that runs.
 * @param filling the steps that give the tables their rows. They come before any foreign key, trigger, rule or policy.
 */
export function planWhole(
  whole: WholeSchema,
  selection: Selection,
  extrasById: ReadonlyMap<string, readonly Extra[]>,
  filling: readonly Change[] = [],
): WholePlan {
  const tables = new Tables(whole.schema, selection);
  const objects = withShells(selection.objects);
  const byId = new Map(objects.map((object) => [object.id, object]));
  const partsOf = groupBy(objects, ({ partOf }) => partOf);
  const named = groupBy(objects, ({ ref }) => asUse(ref)?.name);
  const rank = (object: StoredObject): number => {
    const kind = tables.kindOf(object);
    return ORDER.indexOf(ORDER.includes(kind) ? kind : "other");
  };
  const needs = (object: StoredObject): StoredObject[] => [
    tables.makerOf(object),
    ...(tables.makerOf(object) === object ? neededBy(object, byId) : []),
    ...tables.comesAfter(object, partsOf),
  ];
  const ordered = inOrder(
    objects.toSorted((a, b) => rank(a) - rank(b)),
    {
      needs,
      // The server may read a body when it makes an index or a generated column that calls the routine.
      prefers: (object) =>
        isRoutine(object.ref)
          ? [...wordsIn(object.sql ?? "")].flatMap(named)
          : tables.inlineParts(object, partsOf).flatMap(needs),
    },
  );

  const places = new Map(ordered.map((object, place) => [object, place]));
  const isBefore = (table: StoredObject) => (part: StoredObject) =>
    needs(part).every((it) => it === part || (places.get(tables.makerOf(it)) ?? 0) <= (places.get(table) ?? 0));
  // A check's function may read the rows of a table that is filled later.
  const waitsForRows = (part: StoredObject): boolean =>
    filling.length > 0 && part.ref.kind === "constraint" && neededBy(part, byId).some(({ ref }) => isRoutine(ref));
  const inline = new Map(
    ordered.map((it) => [
      it,
      tables.inlineParts(it, partsOf).filter((part) => isBefore(it)(part) && !waitsForRows(part)),
    ]),
  );
  const inlined = new Set([...inline.values()].flat());
  const enums = byName(whole.schema.enums);

  function creation(object: StoredObject): Entry {
    const { ref, sql = "", drop, comments } = object;
    const commentSql = (own: typeof comments): Change[] => own.map((it) => ({ kind: "restore", sql: it.sql }));
    const withComments = ({ up, down }: Entry): Entry => ({ up: [...up, ...commentSql(comments)], down });
    if (ref.kind === "schema" && !(ref.name === whole.defaultSchema || sql === ""))
      return withComments(entryOf({ kind: "createSchema", name: ref.name }));
    if (sql === "" || ref.kind === "schema" || inlined.has(object) || tables.makerOf(object) !== object)
      return withComments(entryOf());
    if (ref.kind === "enum")
      return withComments(
        entryOf({ kind: "createEnum", enum: nameOf(object), values: enums.get(nameKey(ref))?.values ?? [] }),
      );
    if (ref.kind === "extension" && object.isPlain)
      return withComments(entryOf({ kind: "createExtension", name: ref.name }));
    const step = tables.stepFor(object, inline.get(object) ?? []);
    if (step) return step.kind === "createTable" ? entryOf(step) : withComments(entryOf(step));
    if (isDeclarable(ref)) {
      const definition = { ...definitionOf(object, byId), sql: isFilled(object) ? `${sql}\nWITH NO DATA` : sql };
      const made: Change = { kind: "createObject", object: definition };
      return { up: [made, ...settingComments(ref, comments)], down: invertChanges([made]) };
    }
    // These name a role, or what an older server lacks, and the schema works without them.
    const isOptional = ref.kind === "default privileges" || ref.kind === "not-null constraint";
    const run = (text = ""): Change[] =>
      isOptional
        ? splitStatements(text).map((it) => ({ kind: "restore", sql: it.sql }))
        : text === ""
          ? []
          : [{ kind: "execute", sql: text }];
    return withComments({ up: run(sql), down: run(drop) });
  }

  const entries = ordered.map((object) => {
    const table = byId.get(object.partOf ?? "");
    const goesAlong =
      table && !["owner of sequence", "partition", QUERY_OF_VIEW].includes(object.ref.kind) && isBefore(table)(object);
    const { up, down } = creation(object);
    return { up, down: goesAlong ? [] : down };
  });
  const extras = ordered.flatMap((object) =>
    (extrasById.get(object.id) ?? [])
      .filter(({ of, name }) => of !== "column" || selection.hasColumn(object, name))
      .map((extra) => ({ object, extra })),
  );
  const filledAt = ordered.findLastIndex((object) => rank(object) < ORDER.indexOf("constraint")) + 1;
  return {
    changes: [
      ...whole.preparations.map((sql): Change => ({ kind: "execute", sql })),
      ...(ordered.some(({ ref }) => isRoutine(ref)) ? [UNCHECK_BODIES] : []),
      ...entries.slice(0, filledAt).flatMap(({ up }) => up),
      ...filling,
      ...entries.slice(filledAt).flatMap(({ up }) => up),
      ...ordered.flatMap(({ ownerSql }): Change[] => (ownerSql ? [{ kind: "restore", sql: ownerSql }] : [])),
      ...extras.flatMap(({ extra }) => (extra.template === undefined ? [] : restoring(extra))),
      ...ordered.filter(isFilled).map((it): Change => ({ kind: "refreshView", view: nameOf(it), ifPossible: true })),
    ],
    downgrade: entries.toReversed().flatMap(({ down }) => down),
    omitted: [
      ...selection.omitted,
      ...tables.omittedColumns,
      ...extras.flatMap(({ object, extra: { template, what, of, name } }) =>
        template === undefined ? `${what}, of ${labelOf(object.ref)}${of === "column" ? `.${name}` : ""}` : [],
      ),
    ].sort(),
    roles: [
      ...new Set([...ordered.flatMap(({ roles }) => roles), ...extras.flatMap(({ extra }) => extra.role ?? [])]),
    ].sort(),
  };
}

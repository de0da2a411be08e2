import { isManaged } from "../support/database";
import { table, view } from "../support/entities";
import { randomFrom } from "../support/random";
import { SEE_ALL } from "../support/schema-dump";
import { quoted, randomExtras } from "./random-extras";

const ROWS = [1, 2, 3];

/** Any type of a family holds every value of that family, so each change of type has to keep the rows. */
const FAMILIES = {
  number: {
    types: [
      { type: "smallint" },
      { type: "integer" },
      { type: "bigint" },
      { type: "numeric", precision: 9 },
      { type: "double precision" },
      { type: "text" },
      { type: "varchar", length: 4 },
    ],
    value: (row) => String(row),
  },
  label: {
    types: [
      { type: "enum" },
      { type: "enum" },
      { type: "enum", enumName: "shared" },
      { type: "text" },
      { type: "varchar", length: 3 },
      { type: "text", collation: "POSIX" },
    ],
    value: (row) => "abc"[row - 1],
  },
  labels: {
    types: [
      { type: "enum", array: true },
      { type: "text", array: true },
      { type: "varchar", length: 2, array: true },
    ],
    value: (row) => `{${"abc"[row - 1]}}`,
  },
  time: {
    types: [{ type: "timestamp" }, { type: "timestamp", precision: 2 }, { type: "text" }],
    value: (row) => `2020-01-0${row} 10:00:00`,
  },
  json: { types: [{ type: "jsonb" }, { type: "text" }], value: (row) => `{"n": ${row}}` },
};
const LABEL_SETS = [
  ["a", "b", "c"],
  ["c", "b", "a"],
  ["a", "b", "c", "d"],
  ["z", "a", "b", "y", "c"],
];
const KEY_TYPES = ["integer", "bigint"];
const NUMBERINGS = [undefined, "increment", "identity"];

/** A random schema with rows, and a mutation of it, as a case for the harness. */
export function randomCase(seed) {
  const { below, chance, pick } = randomFrom(seed);
  let count = 0;
  const newName = (prefix) => `${prefix}${++count}${pick(["", "", "", "Camel", " spaced", "_é"])}`;
  const newColumn = (isRequired) => {
    const family = pick(Object.keys(FAMILIES));
    const hasDefault = chance(30);
    return {
      key: ++count,
      name: newName("c"),
      family,
      type: pick(FAMILIES[family].types),
      labels: pick(LABEL_SETS),
      hasDefault,
      isRequired: isRequired || (hasDefault && chance(50)),
      comment: chance(15) ? "note" : undefined,
    };
  };
  const newTable = () => ({
    key: ++count,
    name: newName("t"),
    schema: chance(15) ? "annex" : undefined,
    keyType: pick(KEY_TYPES),
    numbering: pick(NUMBERINGS),
    columns: Array.from({ length: 1 + below(4) }, () => newColumn(chance(30))),
    parts: [],
    factor: chance(20) ? 2 : undefined,
  });
  const addPart = (model, owner) => {
    const columns = owner.columns.filter(({ isNew }) => !isNew).map(({ key }) => key);
    const part = {
      key: ++count,
      kind: pick(["unique", "index", "partial", "check", "labelCheck", "foreignKey"]),
      name: chance(40) ? newName("p") : undefined,
      columns: [...new Set([pick(columns), pick(columns)])],
    };
    const isTwin = owner.parts.some((other) => other.kind === part.kind || other.columns[0] === part.columns[0]);
    if (columns.length > 0 && !isTwin)
      owner.parts.push({ ...part, target: pick(model.tables).key, onDelete: pick(["CASCADE", undefined]) });
  };
  const addView = (model) => {
    const source = pick(model.tables);
    model.views.push({
      name: newName("v"),
      table: source.key,
      column: pick(source.columns)?.key,
      above: below(3),
      materialized: chance(25),
      isStacked: chance(30),
    });
  };

  const before = { tables: Array.from({ length: 1 + below(3) }, newTable), views: [], shared: pick(LABEL_SETS) };
  for (const owner of before.tables) for (let parts = below(4); parts > 0; parts--) addPart(before, owner);
  for (let views = below(3); views > 0; views--) addView(before);

  const after = structuredClone(before);
  const mutations = [
    (owner) => (owner.name = newName("t")),
    (owner) => (owner.schema = owner.schema ? undefined : "annex"),
    (owner) => (owner.keyType = pick(KEY_TYPES)),
    (owner) => (owner.numbering = pick(NUMBERINGS)),
    (owner) => (owner.factor = pick([undefined, 2, 3])),
    (owner) => owner.columns.push({ ...newColumn(false), isNew: true }),
    (owner) => addPart(after, owner),
    (owner) => owner.parts.splice(below(3), 1),
    (owner) =>
      owner.parts[0] &&
      Object.assign(owner.parts[0], { name: owner.parts[0].name && newName("p"), onDelete: "RESTRICT" }),
    (owner) => after.tables.length > 1 && after.tables.splice(after.tables.indexOf(owner), 1),
    () => after.tables.push(newTable()),
    () => addView(after),
    () => after.views.splice(below(2), 1),
    () => after.views[0] && Object.assign(after.views[0], { above: below(3), materialized: chance(50) }),
    () => (after.shared = pick(LABEL_SETS)),
    (_, column) => (column.name = newName("c")),
    (_, column) => (column.type = pick(FAMILIES[column.family].types)),
    (_, column) => (column.type = pick(FAMILIES[column.family].types)),
    (_, column) => (column.labels = pick(LABEL_SETS)),
    (_, column) => !column.isNew && (column.isRequired = !column.isRequired),
    (_, column) => !column.isNew && (column.hasDefault = !column.hasDefault),
    (_, column) => (column.comment = pick([undefined, "other"])),
    (owner, column) =>
      ([column.name, owner.columns[0].name] =
        column.isNew || owner.columns[0].isNew
          ? [column.name, owner.columns[0].name]
          : [owner.columns[0].name, column.name]),
    // Going back re-adds it, which takes a column that may be null.
    (owner, column) =>
      owner.columns.length > 1 &&
      isDroppable(before, owner, column) &&
      owner.columns.splice(owner.columns.indexOf(column), 1),
  ];
  for (let left = 1 + below(6); left > 0; left--) {
    const owner = pick(after.tables);
    pick(mutations)(owner, pick(owner.columns));
  }
  return toCase(before, after, randomExtras(before, after, { chance, pick }));
}

function isDroppable(before, owner, column) {
  const original = before.tables.find(({ key }) => key === owner.key)?.columns.find(({ key }) => key === column.key);
  return !original || (!original.isRequired && !original.hasDefault && original.name === column.name);
}

const shown = ({ schema, name }) => `${schema ?? "public"}.${name}`;

function toCase(before, after, extras) {
  const kept = after.tables.flatMap((to) =>
    before.tables.filter(({ key }) => key === to.key).map((from) => ({ from, to })),
  );
  const keptColumns = ({ from, to }) =>
    to.columns.flatMap((next) => from.columns.filter(({ key }) => key === next.key).map((old) => ({ old, next })));
  const values = (owner, row) =>
    [row, ...owner.columns.map(({ family }) => `'${FAMILIES[family].value(row)}'`)].join(", ");
  const insert = (owner) =>
    `INSERT INTO ${quoted(owner)} (id, ${owner.columns.map(quoted).join(", ")}) VALUES (${ROWS.map((row) => values(owner, row)).join("), (")})`;
  const survives = (pair) =>
    ROWS.map((row) => {
      const tests = keptColumns(pair).map(
        ({ next }) => ` AND ${quoted(next)}::text = '${FAMILIES[next.family].value(row)}'`,
      );
      return `EXISTS (SELECT FROM ${quoted(pair.to)} WHERE id = ${row}${tests.join("")}${pair.to.factor ? ` AND twice = ${row * pair.to.factor}` : ""})`;
    });
  const hasAnnex = (model) => model.tables.some(({ schema }) => schema);
  return {
    before: entitiesOf(before),
    after: entitiesOf(after),
    renames: kept.flatMap((pair) => [
      ...(shown(pair.from) === shown(pair.to) ? [] : [`${shown(pair.from)}=${shown(pair.to)}`]),
      ...keptColumns(pair).flatMap(({ old, next }) =>
        old.name === next.name ? [] : `${shown(pair.to)}.${old.name}=${shown(pair.to)}.${next.name}`,
      ),
    ]),
    ...extras,
    seed: [
      SEE_ALL,
      ...before.tables.map(insert),
      ...before.views.filter((it) => it.materialized).map((it) => `REFRESH MATERIALIZED VIEW ${quoted(it)}`),
    ].join(";"),
    verify: `${SEE_ALL}; SELECT ${["true", ...kept.flatMap(survives)].join(" AND ")}`,
    // An upgrade leaves an emptied schema where it is.
    setupAfter: `${extras.setupAfter}; ${hasAnnex(before) && !hasAnnex(after) && !isManaged ? "CREATE SCHEMA annex" : ""}`,
    lossy:
      kept.length < before.tables.length || kept.some((pair) => keptColumns(pair).length < pair.from.columns.length),
    isUnchanged: "maybe",
  };
}

function entitiesOf(model) {
  const tableOf = (key) => model.tables.find((it) => it.key === key);
  const tables = model.tables.map((owner) => {
    const columnOf = (key) => owner.columns.find((it) => it.key === key);
    const parts = owner.parts
      .filter((part) => part.columns.every(columnOf))
      .map((part) => ({
        ...part,
        columns: part.columns.map((key) => columnOf(key).name),
        first: columnOf(part.columns[0]),
      }));
    const of = (...kinds) => parts.filter(({ kind }) => kinds.includes(kind));
    const columns = owner.columns.map(({ name, family, type, labels, hasDefault, isRequired, comment }) => [
      name,
      {
        ...type,
        enum: type.type === "enum" ? (type.enumName ? model.shared : labels) : undefined,
        nullable: !isRequired,
        comment,
        default: hasDefault ? () => `'${FAMILIES[family].value(1)}'` : undefined,
      },
    ]);
    const keys = of("foreignKey").filter(({ target }) => tableOf(target));
    return table(
      owner.name,
      {
        id: { type: owner.keyType, primary: true, generated: owner.numbering },
        ...Object.fromEntries(columns),
        link: "integer",
        twice: owner.factor && {
          type: "bigint",
          nullable: true,
          generatedType: "STORED",
          asExpression: `id * ${owner.factor}`,
        },
      },
      {
        schema: owner.schema,
        uniques: of("unique").map(({ name, columns }) => ({ name, columns })),
        indices: of("index", "partial").map(({ kind, name, columns }) => ({
          name,
          columns,
          where: kind === "partial" ? `"${columns[0]}" IS NOT NULL` : undefined,
        })),
        checks: [
          ...of("check").map(({ name, columns }) => ({ name, expression: `"${columns[0]}"::text <> 'never'` })),
          ...of("labelCheck").flatMap(({ name, first }) =>
            first.family === "label" ? { name, expression: `"${first.name}" IN ('a', 'b', 'c')` } : [],
          ),
        ],
        foreignKeys: keys.map(({ name, target, onDelete }) => ({
          name,
          onDelete,
          target: tableOf(target).name,
          columnNames: ["link"],
          referencedColumnNames: ["id"],
        })),
      },
    );
  });
  const views = model.views.flatMap(({ name, table: key, column, above, materialized, isStacked }) => {
    const source = tableOf(key);
    const read = source?.columns.find((it) => it.key === column);
    if (!read) return [];
    const base = view(name, `SELECT id, ${quoted(read)} AS value FROM ${quoted(source)} WHERE id > ${above}`, {
      materialized,
    });
    return isStacked ? [view(`over ${name}`, `SELECT value FROM "${name}"`), base] : [base];
  });
  return [...tables, ...views];
}

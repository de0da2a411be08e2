import { DataSource, EntitySchema } from "typeorm";

export const ID = { id: { type: "integer", primary: true } };

/** An entity, in short. A column that is a string is a nullable one of that type. */
export function table(name, columns = {}, options = {}) {
  const expanded = Object.entries({ ...ID, ...columns }).filter(([, column]) => column);
  return new EntitySchema({
    name,
    tableName: name,
    columns: Object.fromEntries(
      expanded.map(([key, column]) => [key, typeof column === "string" ? { type: column, nullable: true } : column]),
    ),
    ...options,
  });
}

export function view(name, expression, options = {}) {
  const { materialized, columns = {}, ...rest } = options;
  const entity = new EntitySchema({ name, tableName: name, type: "view", expression, columns, ...rest });
  // EntitySchema has no option for it, and passes on only what it knows.
  return materialized ? materialize(entity) : entity;
}

function materialize({ options }) {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { ViewEntity, ViewColumn, Index } = require("typeorm");
  const View = { [options.name]: class {} }[options.name];
  for (const column of Object.keys(options.columns)) ViewColumn()(View.prototype, column);
  for (const { name, columns, unique } of options.indices ?? [])
    (name ? Index(name, columns, { unique }) : Index(columns, { unique }))(View);
  ViewEntity({ name: options.name, schema: options.schema, expression: options.expression, materialized: true })(View);
  return View;
}

export function dataSourceOf(entities, options = {}) {
  return new DataSource({ type: "postgres", entities, ...options });
}

import { hash } from "node:crypto";

export const idOf = (index) => hash("sha1", String(index)).slice(0, 12);

/** One DDL statement for each revision: a table, then nine columns for it. */
export function statementOf(index) {
  const table = `t${Math.floor(index / 10)}`;
  return index % 10 === 0
    ? [`CREATE TABLE ${table} (id integer)`, `DROP TABLE ${table}`]
    : [`ALTER TABLE ${table} ADD COLUMN c${index % 10} integer`, `ALTER TABLE ${table} DROP COLUMN c${index % 10}`];
}

export function revisionSource(id, parents, up, down, header = "") {
  return `import type { Operations } from "revgraph";

export const revision = "${id}";
export const downRevision = ${JSON.stringify(parents)};
export const message = "step ${id}";
${header}
export async function upgrade(op: Operations): Promise<void> {
  ${up}
}

export async function downgrade(op: Operations): Promise<void> {
  ${down}
}
`;
}

const each = (length, write) => Array.from({ length }, (_, index) => write(index, ...statementOf(index)));

/** The same history for each tool, written as its own generator would. */
export const writeHistory = {
  revgraph(bench, folder, length) {
    each(length, (index, up, down) =>
      bench.write(
        `${folder}/${idOf(index)}.ts`,
        revisionSource(
          idOf(index),
          index === 0 ? null : idOf(index - 1),
          `await op.execute("${up}");`,
          `await op.execute("${down}");`,
        ),
      ),
    );
  },
  typeorm(bench, folder, length) {
    each(length, (index, up, down) => {
      const name = `Step${1700000000000 + index}`;
      bench.write(
        `${folder}/migrations/${name}.js`,
        `"use strict";\nexports.${name} = class ${name} {\n  async up(runner) { await runner.query("${up}"); }\n  async down(runner) { await runner.query("${down}"); }\n};\n`,
      );
    });
    bench.write(
      `${folder}/data-source.js`,
      'const { DataSource } = require("typeorm");\nmodule.exports = new DataSource({ type: "postgres", url: process.env.DATABASE_URL, migrations: [__dirname + "/migrations/*.js"] });\n',
    );
  },
  nodePgMigrate(bench, folder, length) {
    each(length, (index, up, down) =>
      bench.write(
        `${folder}/${1700000000000 + index}_step.cjs`,
        `exports.up = (pgm) => { pgm.sql("${up}"); };\nexports.down = (pgm) => { pgm.sql("${down}"); };\n`,
      ),
    );
  },
  alembic(bench, folder, length) {
    each(length, (index, up, down) =>
      bench.write(
        `${folder}/versions/${idOf(index)}.py`,
        `"""step"""\nfrom alembic import op\n\nrevision = "${idOf(index)}"\ndown_revision = ${index === 0 ? "None" : `"${idOf(index - 1)}"`}\n\ndef upgrade():\n    op.execute("${up}")\n\ndef downgrade():\n    op.execute("${down}")\n`,
      ),
    );
    bench.write(`${folder}/alembic.ini`, "[alembic]\nscript_location = %(here)s\n");
    bench.write(
      `${folder}/env.py`,
      `import os\nfrom alembic import context\nfrom sqlalchemy import create_engine\n
with create_engine(os.environ["DATABASE_URL"].replace("postgres://", "postgresql://")).connect() as connection:
    context.configure(connection=connection)
    with context.begin_transaction():
        context.run_migrations()\n`,
    );
  },
  psql(bench, file, length) {
    bench.write(file, each(length, (_, up) => `${up};`).join("\n"));
  },
};

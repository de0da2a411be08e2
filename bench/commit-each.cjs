// The least that Node can do while each statement commits with a record: no files, no lock, no timeouts.
const { readFileSync } = require("node:fs");
const { Client } = require("pg");

async function main(url, file) {
  const client = new Client(url);
  await client.connect();
  await client.query(
    "CREATE TABLE record (id int PRIMARY KEY); PREPARE record AS INSERT INTO record VALUES ($1); BEGIN",
  );
  for (const [index, statement] of readFileSync(file, "utf8").split("\n").entries()) {
    await client.query(statement);
    await client.query(`EXECUTE record (${index}); COMMIT; BEGIN`);
  }
  await client.query("COMMIT");
  await client.end();
}

void main(...process.argv.slice(2));

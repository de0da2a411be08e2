import type { Matching } from "../diff/match";
import { byName, nameKey, showName } from "../names";
import type { Schema } from "../schema";
import { SchemaError } from "../schema-error";
import { isView, labelOf, placeOf, type Declaration } from "./object";
import type { ObjectPair } from "./pairing";

function refuse({ place }: Declaration, problem: string, remedy: string): never {
  throw new SchemaError("objects", `${place}: ${problem}\n${remedy}`);
}

/** Refuses the declarations for which no revision could be written that runs. */
export function requirePossible(pairs: readonly ObjectPair[], entities: Schema, { tables, scope }: Matching): void {
  const existing = byName([...tables.map(({ to }) => to), ...scope.others.tables]);
  const relations = [
    ...[...entities.tables, ...entities.views, ...existing.values(), ...scope.others.views].map(({ name }) => name),
    ...pairs.flatMap(({ declared }) => (declared && isView(declared.ref) ? declared.ref : [])),
  ];
  const [known, mapped] = [new Set(relations.map(nameKey)), byName(entities.tables)];
  // Another overload may take a routine's place, and an extension stays while it is in use.
  const places = new Set(pairs.flatMap(({ declared }) => (declared ? placeOf(declared.ref) : [])));
  const dropped = new Map(
    pairs.flatMap(({ declared, stored }) =>
      stored && !declared && stored.ref.kind !== "extension" && !places.has(placeOf(stored.ref))
        ? [[stored.id, stored.ref]]
        : [],
    ),
  );
  for (const { declared, stored, verdict } of pairs) {
    if (!declared) continue;
    const { ref, on = ref.kind === "partitioning" ? ref : undefined } = declared;
    if (on && !known.has(nameKey(on))) {
      const likely = relations.find(({ name }) => name.toLowerCase() === on.name.toLowerCase());
      refuse(
        declared,
        `there is no table or view ${showName(on)}, or the entities drop it`,
        likely
          ? `Did you mean ${showName(likely)}? Capitals need double quotes.`
          : "Name it as the database does, with its schema.",
      );
    }
    const lacking = verdict?.isSame && dropped.size > 0 && stored?.needs.flatMap(({ id }) => dropped.get(id) ?? [])[0];
    if (lacking)
      refuse(
        declared,
        `the ${labelOf(ref)} needs the ${labelOf(lacking)}, which is no longer declared`,
        "Declare that again, or remove this too.",
      );
    if (ref.kind !== "partitioning") continue;
    if (!mapped.has(nameKey(ref)))
      refuse(declared, `no entity has the table ${showName(ref)}`, "Leave the statement out.");
    if (!verdict?.isSame && existing.has(nameKey(ref)))
      refuse(
        declared,
        `${showName(ref)} is ${stored ? `partitioned by ${stored.clause}` : "not partitioned"}, which the server cannot change`,
        "Write a revision that renames the table, makes the new one with op.createTable and partitionBy, and attaches the old one or copies its rows.",
      );
  }
}

import type { EnumPair, Matching } from "../diff/match";
import type { Oracle } from "../diff/oracle";
import { Draft } from "../diff/phases";
import { enumUses } from "../diff/scope";
import { asTablePair } from "../diff/views";
import { byName, nameKey, sameName, showName } from "../names";
import type { ObjectName, View } from "../schema";
import { quoteLiteral } from "../sql/literal";
import type { Difference } from "./difference";
import { placesIn } from "./places";
import { partDifferences, tableDifferences } from "./table-differences";
import { bothSides, brief, lineOf, ONLY_DECLARED, ONLY_STORED } from "./wording";

/** What only one side has is missing in the same way whatever becomes of it, so its line says no more than that. */
export function findDifferences(matching: Matching, oracle: Oracle): Difference[] {
  const draft = new Draft(matching, oracle);
  const { current, desired } = matching.scope;
  const [used, paired] = [enumUses(current.tables), new Set(matching.enums.map(({ from }) => from))];
  return [
    ...desired.extensions
      .filter((name) => !current.extensions.includes(name))
      .map((name) => whole({ name }, `extension, ${ONLY_DECLARED}`, (it) => it.doWithout(name))),
    ...matching.droppedTables.map((table) => whole(table.name, `table, ${ONLY_STORED}`, (it) => it.ignore(table))),
    ...matching.createdTables.map((table) => ({
      ...whole(table.name, `table, ${ONLY_DECLARED}`, (it) => it.remove(table)),
      places: placesIn(
        table.name,
        table.columns.map(({ name }) => name),
      ),
    })),
    ...matching.tables.flatMap((pair) => tableDifferences(draft, pair)),
    ...viewDifferences(draft),
    // Any other enum comes and goes with its columns.
    ...current.enums
      .filter((type) => !paired.has(type) && !type.usedElsewhere && !used.has(nameKey(type.name)))
      .map((type) => whole(type.name, `enum, ${ONLY_STORED}`, (it) => it.ignore(type))),
    ...matching.enums.filter(({ to }) => desired.enums.includes(to)).flatMap((pair) => enumDifferences(matching, pair)),
  ];
}

function whole(name: ObjectName, what: string, allow: Difference["allow"]): Difference {
  return { line: () => lineOf(name, what), allow };
}

function viewDifferences(draft: Draft): Difference[] {
  const { current, desired } = draft.matching.scope;
  const [stored, declared] = [byName(current.views), byName(desired.views)];
  const kindOf = ({ materialized }: View): string => (materialized ? "materialized view" : "view");
  return [
    ...current.views
      .filter(({ name }) => !declared.has(nameKey(name)))
      .map((view) => whole(view.name, `${kindOf(view)}, ${ONLY_STORED}`, (it) => it.ignore(view))),
    ...desired.views.flatMap((to) => {
      const from = stored.get(nameKey(to.name));
      if (!from) return whole(to.name, `${kindOf(to)}, ${ONLY_DECLARED}`, (it) => it.remove(to));
      const { query, materialized, reads = [] } = from;
      const indexes = partDifferences(draft, asTablePair(from, to));
      if (materialized === to.materialized && draft.oracle.sameQuery(query, to.query)) return indexes;
      const sides = bothSides(`${kindOf(from)} (...)`, `${kindOf(to)} (${brief(to.timelessQuery ?? to.query)})`);
      const places = reads.flatMap(({ relation, column }) => placesIn(relation, column === undefined ? [] : [column]));
      return [{ ...whole(to.name, sides, (it) => it.amend(to, () => ({ query, materialized }))), places }, ...indexes];
    }),
  ];
}

function enumDifferences(matching: Matching, pair: EnumPair): Difference[] {
  const { from, to, values: stored } = pair;
  const found: Difference[] = [];
  function note(what: string, change: (values: readonly string[]) => string[], places?: readonly string[]): void {
    found.push({
      line: (naming) => lineOf(naming.enum(pair), what),
      allow: (it) => it.amend(to, ({ values }) => ({ values: change(values) })),
      places,
    });
  }
  if (!sameName(from.name, to.name)) {
    const what = `enum, named ${showName(to.name)} in the entities`;
    found.push(whole(from.name, what, (it) => it.amend(to, () => ({ name: from.name }))));
  }
  const shared = stored.filter((value) => to.values.includes(value));
  // Neither order is named, since a value that is added to both would then make another line.
  if (to.values.filter((value) => stored.includes(value)).some((value, index) => value !== shared[index])) {
    note("enum, its values in another order in the entities", (values) => {
      const next = [...shared];
      return values.map((value) => (shared.includes(value) ? (next.shift() as string) : value));
    });
  }
  for (const [place, value] of stored.entries()) {
    if (to.values.includes(value)) continue;
    note(`enum value ${quoteLiteral(value)}, ${ONLY_STORED}`, (values) =>
      values.toSpliced(values.findLastIndex((it) => stored.slice(0, place).includes(it)) + 1, 0, value),
    );
  }
  for (const value of to.values.filter((it) => !stored.includes(it))) {
    const places = matching.scope.desired.tables.flatMap(({ name, columns }) =>
      columns.flatMap((it) => (it.default === quoteLiteral(value) ? placesIn(name, [it.name]) : [])),
    );
    note(
      `enum value ${quoteLiteral(value)}, ${ONLY_DECLARED}`,
      (values) => values.filter((it) => it !== value),
      places,
    );
  }
  return found;
}

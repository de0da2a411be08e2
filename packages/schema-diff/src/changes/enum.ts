import { canFail, rewritesTable } from "../hazard";
import { showName } from "../names";
import type { ObjectName } from "../schema";
import { nameValue } from "../typescript";
import { previous, type Rules } from "./rules";

type Values = readonly string[];

export type EnumChange = { readonly enum: ObjectName } &
  // One that `mayBeShared` with other tables is made only if it is missing, and dropped only if it is unused.
  (
    | { readonly kind: "createEnum"; readonly values: Values; readonly mayBeShared?: boolean }
    | { readonly kind: "dropEnum"; readonly was?: Values; readonly mayBeShared?: boolean }
    | { readonly kind: "renameEnum"; readonly to: ObjectName }
    | { readonly kind: "renameEnumValue"; readonly from: string; readonly to: string }
    | {
        readonly kind: "addEnumValue";
        readonly value: string;
        readonly before?: string;
        readonly after?: string;
        readonly was?: Values;
      }
    | {
        readonly kind: "alterEnum";
        readonly values: Values;
        readonly map?: Readonly<Record<string, string | null>>;
        readonly was?: Values;
      }
  );

export const enumRules: Rules<EnumChange> = {
  createEnum: {
    call: (change) => ["createEnum", nameValue(change.enum), change.values],
    invert: (change) => [{ kind: "dropEnum", enum: change.enum, was: change.values, mayBeShared: change.mayBeShared }],
  },
  dropEnum: {
    call: (change) => ["dropEnum", nameValue(change.enum)],
    invert: (change) => [{ kind: "createEnum", enum: change.enum, values: previous(change) }],
  },
  renameEnum: {
    call: (change) => ["renameEnum", nameValue(change.enum), nameValue(change.to)],
    invert: (change) => [{ kind: "renameEnum", enum: change.to, to: change.enum }],
  },
  renameEnumValue: {
    call: (change) => ["renameEnumValue", nameValue(change.enum), change.from, change.to],
    invert: (change) => [{ ...change, from: change.to, to: change.from }],
  },
  addEnumValue: {
    call: (change) => [
      "addEnumValue",
      nameValue(change.enum),
      change.value,
      { before: change.before, after: change.after },
    ],
    invert(change) {
      const values = previous(change);
      return [{ kind: "alterEnum", enum: change.enum, values, was: [...values, change.value] }];
    },
  },
  alterEnum: {
    call: (change) => ["alterEnum", nameValue(change.enum), { values: change.values, map: change.map }],
    invert: (change) => [{ kind: "alterEnum", enum: change.enum, values: previous(change), was: change.values }],
    hazards({ enum: name, values, map = {}, was = [] }) {
      const rewrite = rewritesTable(name, `each one that has a column of type ${showName(name)}`);
      const removed = was
        .filter((value) => !values.includes(value) && !Object.hasOwn(map, value))
        .map((it) => JSON.stringify(it));
      if (removed.length === 0) return [rewrite];
      const example = `map: { ${removed[0]}: ${JSON.stringify(values[0] ?? null)} }`;
      return [
        canFail(
          name,
          `those in which a ${showName(name)} is ${removed.join(" or ")}`,
          `Say what they become, as in ${example}.`,
        ),
        rewrite,
      ];
    },
  },
};

import type { Matching } from "../diff/match";
import { enumUses, leaveOut, type Member, type Scope } from "../diff/scope";
import { enumOf, nameKey } from "../names";
import type { Column, Enum, ObjectName, Table, View } from "../schema";

/**
 * Takes differences out of a comparison before any step is planned. Dropping steps from a finished plan would not do,
 * since one step can serve several differences, or only make room for another.
 */
export class Allowance {
  private readonly left = new Set<Member>();
  private readonly amended = new Map<Member, Member | undefined>();
  private readonly extensions = new Set<string>();

  constructor(private readonly matching: Matching) {}

  /** As the `ignore` setting would. */
  ignore(...members: readonly Member[]): void {
    for (const member of members) this.left.add(member);
  }

  /** As if the entities did not have the member. */
  remove(member: Member): void {
    this.amended.set(member, undefined);
  }

  /** As if the entities said otherwise. */
  amend<T extends Member>(member: T, patch: (sofar: T) => Partial<T>): void {
    const sofar = this.amendedOf(member);
    this.amended.set(member, { ...sofar, ...patch(sofar) });
  }

  amendedOf<T extends Member>(member: T): T {
    return (this.amended.get(member) ?? member) as T;
  }

  doWithout(extension: string): void {
    this.extensions.add(extension);
  }

  get scope(): Scope {
    const { scope } = this.matching;
    const { desired } = scope;
    const enumNames = new Map(desired.enums.map((type) => [nameKey(type.name), this.amendedOf(type).name]));
    const tables = this.edited(desired.tables, (table) => ({
      columns: this.edited(table.columns, ({ type }) => followingEnum(type, enumNames)),
      constraints: this.edited(table.constraints),
      indexes: this.edited(table.indexes),
    }));
    const views = this.edited(desired.views, ({ indexes }): Partial<View> => ({ indexes: this.edited(indexes) }));
    const enums = this.edited(desired.enums);
    const extensions = desired.extensions.filter((name) => !this.extensions.has(name));
    this.ignore(...this.strandedEnums(tables, enums));
    return leaveOut({ ...scope, desired: { ...desired, tables, views, enums, extensions } }, this.left);
  }

  private edited<T extends Member>(members: readonly T[], more?: (member: T) => Partial<T>): T[] {
    return members.flatMap((member) => {
      const amended = (this.amended.has(member) ? this.amended.get(member) : member) as T | undefined;
      const result = amended && { ...amended, ...more?.(amended) };
      if (result && this.left.has(member)) this.left.add(result);
      return result ?? [];
    });
  }

  /** The database's enums that the amendments alone would have dropped: a column keeps one, or its only user is gone. */
  private strandedEnums(tables: readonly Table[], enums: readonly Enum[]): Enum[] {
    const { scope, enums: pairs } = this.matching;
    const used = enumUses(tables);
    const declared = new Set(enums.map(({ name }) => nameKey(name)));
    const isUnused = ({ name }: Enum): boolean => !used.has(nameKey(name));
    return [
      ...scope.current.enums.filter((type) => !isUnused(type) && !declared.has(nameKey(type.name))),
      ...pairs
        .filter(({ to }) => declared.has(nameKey(to.name)) || this.amended.has(to))
        .filter(({ to }) => isUnused(this.amendedOf(to)))
        .map(({ from }) => from),
    ];
  }
}

function followingEnum(type: Column["type"], names: ReadonlyMap<string, ObjectName>): Partial<Column> {
  const name = names.get(nameKey(enumOf(type) ?? { name: "" }));
  return name && typeof type === "object" ? { type: { ...type, enum: name } } : {};
}

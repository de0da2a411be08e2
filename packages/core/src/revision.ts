import { randomBytes } from "node:crypto";
import { RevgraphError } from "./error";

export interface RevisionHeader {
  readonly id: string;
  readonly parents: readonly string[];
  readonly labels: readonly string[];
  readonly dependsOn: readonly string[];
  readonly message: string;
  readonly createdAt?: string;
  readonly transaction: boolean;
  /** Each step takes its non-blocking form. Such a revision has no transaction. */
  readonly online?: boolean;
  readonly reversible: boolean;
  /** The TypeORM migration that this revision stands for, and the table in which TypeORM records it. */
  readonly typeormMigration?: string;
  readonly typeormTable?: string;
  /** The objects that the `objects` files declare from this revision on, and those that they no longer do. */
  readonly declaredObjects?: readonly string[];
  readonly undeclaredObjects?: readonly string[];
  /** The schemas in which the revision makes tables that no entity stands for, and which are therefore not compared. */
  readonly unmappedSchemas?: readonly string[];
  /** For a squash: all that it stands for, in order, and those of them that were squashes themselves. */
  readonly replaces?: readonly string[];
  readonly replacedSquashes?: readonly string[];
  /** For a squash: its originals as they were, and those settings of their replay that were not the usual ones. */
  readonly replacedChecksum?: string;
  readonly replayedWith?: readonly string[];
  /** For a squash: the `typeormMigration` of each revision that it replaces. */
  readonly typeormMigrations?: readonly string[];
}

export interface Revision extends RevisionHeader {
  readonly path: string;
  /** The text that the header was read from. It is also what runs, so the two cannot disagree. */
  readonly source: string;
  /** Identifies the source in caches. */
  readonly digest: string;
  /** For a squash: an original has been edited since. */
  readonly isOutdated?: boolean;
}

const NAME = /^[A-Za-z0-9_]{1,128}$/;
const RESERVED = ["head", "heads", "base"];
export const NAME_RULE = "up to 128 letters, digits and underscores, other than head, heads and base";

export function isName(text: unknown): text is string {
  return typeof text === "string" && NAME.test(text) && !RESERVED.includes(text);
}

export function checkName(text: string, role: "id" | "label"): void {
  if (!isName(text)) {
    throw new RevgraphError("usage", `${JSON.stringify(text)} cannot be a revision's ${role}\nUse ${NAME_RULE}.`);
  }
}

export function newRevisionId(): string {
  return randomBytes(6).toString("hex");
}

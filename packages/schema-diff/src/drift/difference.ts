import type { Allowance } from "./allowance";
import type { Naming } from "./naming";

/** One way in which the database is not as the entities say, which can be lived with or mended by itself. */
export interface Difference {
  /** Names the object and both sides, so that a further change to either makes another line. */
  readonly line: (naming: Naming) => string;
  readonly allow: (allowance: Allowance) => void;
  /** Where a step that takes the entities at their word could fail on it. */
  readonly places?: readonly string[];
}

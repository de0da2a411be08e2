import type { Backend } from "@revgraph/database";
import { postgres } from "@revgraph/postgres";

/** The one place that knows which kind of database there is. */
export const backend: Backend = postgres;

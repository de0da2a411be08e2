/** The one door to the database. A second database would be a sibling of this package, with the same exports. */
export * from "@revgraph/postgres";

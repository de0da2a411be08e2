export type * from "./database";
export { DatabaseError, databaseErrorIn, isRefusal } from "./error";
export type * from "./record";
export type * from "./runner";
export type * from "./session";
export type * from "./watch";

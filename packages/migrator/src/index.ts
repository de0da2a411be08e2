export { displayPath, nativeRequire } from "@revgraph/core";
export { toRevgraphError } from "./errors";
export { findSettingsFile } from "./project/settings-file";
export * from "./public";

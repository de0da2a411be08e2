export { displayPath, nativeRequire } from "@revgraph/core";
export { withoutSecrets } from "./errors";
export { findSettingsFile } from "./project/settings-file";
export * from "./public";

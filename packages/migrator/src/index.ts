export { displayPath, nativeRequire } from "@revgraph/core";
export { indent, withoutSecrets } from "./errors";
export { findSettingsFile } from "./project/settings-file";
export { failRunningCode } from "./run/strays";
export * from "./public";

export { ModuleLoader, type LoadedModule } from "./module-loader";
export { isEsModule } from "./resolve";
export { Tsconfigs } from "./tsconfig";

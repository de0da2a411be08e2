export { ModuleLoader, type LoadedModule } from "./module-loader";
export { filesMeant, isEsModule } from "./resolve";
export { Tsconfigs } from "./tsconfig";

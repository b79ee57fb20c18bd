// What needs no client library: operations, their types, and the rules for controls.

export * from "./generated.js";
export type { LiveOptions } from "./live.js";
export { canEdit, corpusControls, type DocumentAddress, documentControls } from "./permissions.js";
export { possibleTypes } from "./possibleTypes.js";
export type { ConnectOptions } from "./server.js";

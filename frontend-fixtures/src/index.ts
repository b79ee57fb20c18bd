export { possibleTypes, typePolicies } from "./cache.js";
export * from "./generated.js";
export { useCorpusState, useDocumentPermissions, useFeatureAvailability } from "./hooks.js";
export { canEdit, type DocumentAddress } from "./permissions.js";

/** The members of each union and interface, which a cache needs to match fragments. */
export const possibleTypes: Record<string, string[]> = {
  Grantee: ["Group", "User"],
  Node: ["Corpus", "Document", "Group", "User"],
  Permissioned: ["Corpus", "Document"],
};

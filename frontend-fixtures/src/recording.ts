// The format of the files in fixtures/.

export interface Step {
  /** The username of the caller; null for an anonymous one. */
  as: string | null;
  query: string;
  variables: Record<string, unknown>;
  /** The whole response body. */
  result: object;
}

export interface Recording {
  /** The username of whoever the scenario is about; null for an anonymous caller. */
  viewer: string | null;
  corpusId: string;
  /** The document as the viewer reaches it: in the corpus, or alone if that is hidden. */
  document: { id: string; corpusContextId: string | null };
  steps: Step[];
}

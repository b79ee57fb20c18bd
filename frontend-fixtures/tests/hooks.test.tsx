// @vitest-environment happy-dom

import { useApolloClient } from "@apollo/client/react";
import { MockedProvider } from "@apollo/client/testing/react";
import {
  type DocumentAddress,
  DocumentPermissionsDocument,
  CorpusStateDocument,
  useCorpusState,
  useDocumentPermissions,
  useFeatureAvailability,
} from "@corpusgate/frontend-fixtures";
import {
  ANONYMOUS,
  CORPUS_UPDATE_ONLY,
  DOCUMENT_ONLY,
  FULL_ACCESS,
  OWNED_DOCUMENT,
  providerProps,
  PUBLIC,
  READ_ONLY,
  REMOVED_MEMBER,
  type Scenario,
} from "@corpusgate/frontend-fixtures/mocks";
import { act, cleanup, renderHook, waitFor } from "@testing-library/react";
import { afterEach, describe, expect, test } from "vitest";

afterEach(cleanup);

/** Renders a hook until it has loaded. `renders` holds what it returned since the last `change`. */
async function mount<Input, Output extends { loading: boolean }>(
  provider: ReturnType<typeof providerProps>,
  useHook: (input: Input) => Output,
  input: Input,
) {
  const renders: Output[] = [];
  const { result, rerender } = renderHook(
    (props) => {
      renders.push(useHook(props.input));
      return useApolloClient();
    },
    {
      initialProps: { input },
      wrapper: ({ children }) => <MockedProvider {...provider}>{children}</MockedProvider>,
    },
  );
  const latest = () => renders.at(-1)!;
  const loaded = () => waitFor(() => expect(latest().loading).toBe(false));
  await loaded();

  async function change(next: Input) {
    renders.length = 0;
    rerender({ input: next });
    await loaded();
  }
  return { renders, latest, change, client: result.current };
}

/** The names of the `can…` flags that are true. */
const allowed = (...states: object[]) =>
  states
    .flatMap(Object.entries)
    .filter(([name, value]) => name.startsWith("can") && value)
    .map(([name]) => name.slice("can".length))
    .join(" ");

const alone = ({ document }: Scenario) => ({ id: document.id, corpusContextId: null });
const ALL_ALONE = "Read Update UploadFile KeepNotes Delete Publish Share";

test.for([
  [
    "FULL_ACCESS",
    FULL_ACCESS,
    "Read Edit Update UploadFile Annotate Comment KeepNotes RemoveFromCorpus Delete Publish Share",
    ALL_ALONE,
    "Read Update AddDocuments Comment Delete Publish Share",
  ],
  ["READ_ONLY", READ_ONLY, "Read KeepNotes", "Read KeepNotes", "Read"],
  [
    "CORPUS_UPDATE_ONLY",
    CORPUS_UPDATE_ONLY,
    "Read Edit Update UploadFile KeepNotes",
    "Read KeepNotes",
    "Read Update",
  ],
  ["DOCUMENT_ONLY", DOCUMENT_ONLY, "", "Read Update UploadFile KeepNotes", ""],
  ["PUBLIC", PUBLIC, "Read KeepNotes", "Read KeepNotes", "Read"],
  ["ANONYMOUS", ANONYMOUS, "Read", "Read", "Read"],
  [
    "OWNED_DOCUMENT",
    OWNED_DOCUMENT,
    "Read Edit Update UploadFile Annotate Comment KeepNotes Delete",
    "Read Edit Update UploadFile Annotate Comment KeepNotes Delete",
    "Read Update AddDocuments Comment",
  ],
  ["REMOVED_MEMBER", REMOVED_MEMBER, "", "", ""],
] as const)(
  "%s: in the corpus, alone, and on the corpus",
  async ([, scenario, inCorpus, onItsOwn, onCorpus]) => {
    const address: DocumentAddress = {
      id: scenario.document.id,
      corpusContextId: scenario.corpusId,
    };
    const document = await mount(providerProps(scenario), useDocumentPermissions, address);
    expect(document.latest().error).toBeUndefined();
    expect(allowed(document.latest())).toBe(inCorpus);
    await document.change(alone(scenario));
    expect(allowed(document.latest())).toBe(onItsOwn);

    const corpus = await mount(providerProps(scenario), useCorpusState, scenario.corpusId);
    expect(corpus.latest().error).toBeUndefined();
    expect(allowed(corpus.latest())).toBe(onCorpus);
  },
);

test("readOnly leaves reading alone", async () => {
  const { latest } = await mount(
    providerProps(FULL_ACCESS),
    (address) => useDocumentPermissions(address, { readOnly: true }),
    FULL_ACCESS.document,
  );
  expect(allowed(latest())).toBe("Read");
});

test("annotations and comments are available only in a corpus, and nothing while loading", async () => {
  const { renders, latest, change } = await mount(
    providerProps(READ_ONLY),
    useFeatureAvailability,
    READ_ONLY.document,
  );
  const features = ["NOTES", "ANNOTATIONS", "COMMENTS"] as const;
  expect(features.filter(renders[0]!.isAvailable)).toEqual([]);
  expect(features.filter(latest().isAvailable)).toEqual(features);
  await change(alone(READ_ONLY));
  expect(features.filter(latest().isAvailable)).toEqual(["NOTES"]);
});

const { document, corpusId } = FULL_ACCESS;

describe.for([
  {
    name: "useDocumentPermissions",
    useHook: (id: string | null) => useDocumentPermissions(id ? { ...document, id } : null),
    id: document.id,
    request: { query: DocumentPermissionsDocument, variables: { id: document.id, corpusId } },
  },
  {
    name: "useCorpusState",
    useHook: useCorpusState,
    id: corpusId,
    request: { query: CorpusStateDocument, variables: { id: corpusId } },
  },
])("$name allows nothing", ({ useHook, id, request }) => {
  const start = (provider = providerProps(FULL_ACCESS)) =>
    mount<string | null, { loading: boolean; error: unknown }>(provider, useHook, id);

  test("once it is given no object", async () => {
    const { renders, latest, change } = await start();
    expect(allowed(latest())).toContain("Share");
    await change(null);
    expect(allowed(...renders)).toBe("");
  });

  test("from the previous object, while it loads the next", async () => {
    const provider = providerProps(FULL_ACCESS);
    const hidden = {
      request: { ...request, variables: { ...request.variables, id: "hidden" } },
      result: { data: { document: null, corpus: null } },
    };
    const { renders, change } = await start({ ...provider, mocks: [...provider.mocks, hidden] });
    await change("hidden");
    expect(renders[0]?.loading).toBe(true);
    expect(allowed(...renders)).toBe("");
  });

  test("from the cache, when access has been lost since", async () => {
    const { cache } = providerProps(FULL_ACCESS);
    await start({ cache, mocks: FULL_ACCESS.mocks });
    const { renders, latest } = await start({ cache, mocks: DOCUMENT_ONLY.mocks });
    expect(latest().error).toBeUndefined();
    expect(allowed(...renders)).toBe("");
  });

  test("after asking again has failed", async () => {
    const once = FULL_ACCESS.mocks.map((mock) => ({ ...mock, maxUsageCount: 1 }));
    const mocks = [...once, { request, error: new Error("offline") }];
    const { latest, client } = await start({ ...providerProps(FULL_ACCESS), mocks });
    expect(allowed(latest())).toContain("Share");
    await act(() => client.refetchQueries({ include: "active" }).catch(() => {}));
    await waitFor(() => expect(latest().error).toEqual(new Error("offline")));
    expect(allowed(latest())).toBe("");
  });
});

// The environment that keeps Relay's store current.

import { Kind, type OperationDefinitionNode, parse, print, visit } from "graphql";
import {
  type Disposable,
  Environment,
  type EnvironmentConfig,
  type GraphQLResponse,
  Network,
  type OperationDescriptor,
  type RecordSourceProxy,
  type RequestParameters,
  type Variables,
} from "relay-runtime";
import { Live, type LiveOptions } from "../core/live.js";
import { applyChanges, forgetAll, getDataID, invalidate } from "./store.js";

export interface LiveEnvironmentOptions extends LiveOptions {
  /** Posts a request, and returns the response's body. */
  send(body: { query: string; variables: Variables }): Promise<GraphQLResponse>;
  /** More of Relay's settings, such as `relayFieldLogger`. */
  relay?: Omit<EnvironmentConfig, "network" | "getDataID">;
}

/** Follows permissions and content for the queries that it retains. Serves one user. */
export class LiveEnvironment extends Environment {
  readonly #live: Live;
  /** The queries on screen, once for each component that holds one. */
  readonly #retained = new Set<{ operation: OperationDescriptor }>();

  constructor({ send, relay, ...options }: LiveEnvironmentOptions) {
    const network = Network.create(async (request, variables) => {
      const { operationKind: kind, name } = request;
      const answered = this.#live.track({ kind, name, variables });
      let response: GraphQLResponse | undefined;
      try {
        response = await send({ query: withAddresses(request), variables });
        return response;
      } finally {
        answered(response && "data" in response ? response.data : undefined);
      }
    });
    super({ ...relay, network, getDataID });
    this.#live = new Live(options, {
      apply: (changes) => this.#write((store, ids) => applyChanges(store, ids, changes)),
      refresh: () => this.#refresh(),
      reset: () => this.#write(forgetAll),
    });
  }

  override retain(operation: OperationDescriptor): Disposable {
    const held = super.retain(operation);
    const entry = { operation };
    if (operation.request.node.params.operationKind === "query") this.#retained.add(entry);
    return {
      dispose: () => {
        this.#retained.delete(entry);
        held.dispose();
      },
    };
  }

  /** Closes the socket for good. Requests still pass through. */
  dispose(): void {
    this.#live.dispose();
  }

  #write(work: (store: RecordSourceProxy, ids: string[]) => void): void {
    this.commitUpdate((store) => work(store, this.getStore().getSource().getRecordIDs()));
  }

  #refresh(): Promise<unknown> {
    this.commitUpdate(invalidate);
    const queries = new Map(
      [...this.#retained].map(({ operation }) => [operation.request.identifier, operation]),
    );
    return Promise.all(
      [...queries.values()].map((operation) => this.execute({ operation }).toPromise()),
    );
  }
}

const [ADDRESS] = (
  parse("{ ... on Node { __typename id ... on Document { corpusContextId ownerCorpusId } } }")
    .definitions[0] as OperationDefinitionNode
).selectionSet.selections;

/** Watching an object takes more than the `nodeId` that the compiler selects on each. */
function withAddresses({ name, text }: RequestParameters): string {
  if (!text) throw new Error(`${name} has no text: Corpusgate does not take persisted queries`);
  return print(
    visit(parse(text), {
      SelectionSet: {
        leave: (set) =>
          set.selections.some((one) => one.kind === Kind.FIELD && one.name.value === "nodeId")
            ? { ...set, selections: [...set.selections, ADDRESS] }
            : undefined,
      },
    }),
  );
}

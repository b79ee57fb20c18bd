// The permission hooks, over Relay's store. Unlike Relay's own, they neither suspend nor throw.

import type { TypedDocumentNode } from "@graphql-typed-document-node/core";
import { getOperationAST } from "graphql";
import { useEffect, useMemo, useState } from "react";
import { useRelayEnvironment } from "react-relay";
import {
  type ConcreteRequest,
  createOperationDescriptor,
  type Disposable,
  fetchQuery,
  type IEnvironment,
  type OperationDescriptor,
  type Variables,
} from "relay-runtime";
import { createHooks } from "../core/hooks.js";
import { requests } from "./generated.js";

interface Outcome {
  data?: unknown;
  error?: Error;
}

function useFresh<Data>(query: TypedDocumentNode<Data, never>, variables?: Variables) {
  const environment = useRelayEnvironment();
  const request = requests[getOperationAST(query)!.name!.value] as ConcreteRequest;
  const key = JSON.stringify(variables);
  const question = useMemo(
    () => key && { environment, operation: createOperationDescriptor(request, JSON.parse(key)) },
    [environment, request, key],
  );
  const [answer, setAnswer] = useState<Outcome & { question: unknown }>();
  useEffect(() => {
    if (!question) return undefined;
    const show = (outcome: Outcome) => setAnswer({ ...outcome, question });
    return follow(question.environment, question.operation, show);
  }, [question]);

  const current = answer?.question === question ? answer : undefined;
  const data = current?.data as Data | undefined;
  return { data, loading: Boolean(question) && !current, error: current?.error };
}

/** Fetches a query and then reports each change to it, until what this returns is called. */
function follow(
  environment: IEnvironment,
  operation: OperationDescriptor,
  show: (outcome: Outcome) => void,
) {
  const retained = environment.retain(operation);
  const store = environment.getStore();
  let waiting: Disposable | undefined;

  function load() {
    waiting?.dispose();
    const { node, variables } = operation.request;
    const fetching = fetchQuery(environment, node, variables).subscribe({
      complete() {
        const snapshot = environment.lookup(operation.fragment);
        show(snapshot);
        waiting = environment.subscribe(snapshot, show);
      },
      error(error: Error) {
        show({ error });
        // A live environment invalidates the store when it reaches the server again.
        waiting = store.subscribeToInvalidationState(store.lookupInvalidationState([]), load);
      },
    });
    waiting = { dispose: () => fetching.unsubscribe() };
  }

  load();
  return () => {
    waiting?.dispose();
    retained.dispose();
  };
}

export const { useCorpusState, useDocumentPermissions, useFeatureAvailability } =
  createHooks<Error>(useFresh);

// Sends operations to a server, and keeps each with its answer.

import type { OperationVariables, TypedDocumentNode } from "@apollo/client";
import { addTypenameToDocument, print } from "@apollo/client/utilities";
import { SignInDocument, type SignInMutation } from "../src/core/generated.js";
import type { Step } from "../src/recording.js";
import { normalizer } from "./normalize.js";

export const PASSWORD = "fixture-password";

export class Tape {
  #steps: Step[] = [];
  #tokens = new Map<string, string>();
  #normalize = normalizer();

  constructor(private url: string) {}

  /** Records a step that may be refused. */
  async attempt<Data, Variables extends OperationVariables>(
    as: string | null,
    operation: TypedDocumentNode<Data, Variables>,
    variables: NoInfer<Variables>,
  ) {
    const query = print(addTypenameToDocument(operation));
    const answer = await this.#post<Data>(query, variables, as && (await this.#token(as)));
    const result = this.#normalize(answer);
    this.#steps.push({ as, query, variables: this.#normalize(variables), result });
    return answer;
  }

  /** Records a step that must succeed, and returns its data with the real ids. */
  async run<Data, Variables extends OperationVariables>(
    as: string | null,
    operation: TypedDocumentNode<Data, Variables>,
    variables: NoInfer<Variables>,
  ): Promise<Data> {
    return dataOf(await this.attempt(as, operation, variables));
  }

  /** The steps since the last cut, after `facts` with their ids replaced likewise. */
  cut<Facts extends object>(facts: Facts) {
    return { ...this.#normalize(facts), steps: this.#steps.splice(0) };
  }

  async #token(username: string): Promise<string> {
    const known = this.#tokens.get(username);
    if (known) return known;
    const credentials = { username, password: PASSWORD };
    const answer = await this.#post<SignInMutation>(print(SignInDocument), credentials, null);
    const { token } = dataOf(answer).tokenAuth;
    this.#tokens.set(username, token);
    return token;
  }

  async #post<Data>(query: string, variables: object, token: string | null) {
    const response = await fetch(`${this.url}/graphql`, {
      method: "POST",
      headers: {
        "content-type": "application/json",
        ...(token && { authorization: `Bearer ${token}` }),
      },
      body: JSON.stringify({ query, variables }),
    });
    return (await response.json()) as Answer<Data>;
  }
}

interface Answer<Data> {
  data?: Data | null;
  errors?: { message: string }[];
}

function dataOf<Data>({ data, errors }: Answer<Data>): Data {
  if (errors || !data) throw new Error(`the server refused a step: ${JSON.stringify(errors)}`);
  return data;
}

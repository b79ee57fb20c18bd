// GraphQL over HTTP, as one caller.

export interface Reply {
  status: number;
  data?: any;
  errors?: { message: string; extensions?: { code?: string } }[];
}

export class Client {
  constructor(
    readonly url: string,
    readonly token?: string,
  ) {}

  /** The whole reply, whether or not the operation succeeded. */
  async send(query: string, variables: object = {}): Promise<Reply> {
    const response = await fetch(`${this.url}/graphql`, {
      method: "POST",
      headers: {
        "content-type": "application/json",
        ...(this.token !== undefined && { authorization: `Bearer ${this.token}` }),
      },
      body: JSON.stringify({ query, variables }),
    });
    return { status: response.status, ...(await response.json()) };
  }

  /** The data of an operation that must succeed. */
  async data(query: string, variables: object = {}): Promise<any> {
    const reply = await this.send(query, variables);
    if (reply.errors) throw new Error(`${query} failed: ${JSON.stringify(reply)}`);
    return reply.data;
  }
}

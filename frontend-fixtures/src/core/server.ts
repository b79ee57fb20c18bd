// How each library's `connect` reaches the server.

import type { LiveOptions } from "./live.js";

export interface ConnectOptions extends Omit<LiveOptions, "url" | "connectionParams"> {
  /** The endpoint, such as `http://127.0.0.1:8000/graphql`. A page may give a path alone. */
  url: string;
  /** Without one, the caller is anonymous, or whoever the page's session cookie names. */
  token?: string | null;
}

export function endpoints({ url, token, ...options }: ConnectOptions) {
  const headers: Record<string, string> = token ? { authorization: `Bearer ${token}` } : {};
  const socket = new URL(url, globalThis.location?.href).href.replace(/^http/, "ws");
  const liveOptions: LiveOptions = { ...options, url: socket, connectionParams: headers };
  return { url, headers, liveOptions };
}

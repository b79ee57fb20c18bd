// Corpusgate for Relay.

import { type ConnectOptions, endpoints } from "../core/server.js";
import { LiveEnvironment } from "./environment.js";

export {
  canEdit,
  corpusControls,
  type DocumentAddress,
  documentControls,
} from "../core/permissions.js";
export { useCorpusState, useDocumentPermissions, useFeatureAvailability } from "./hooks.js";
export { getDataID } from "./store.js";
export { type ConnectOptions, LiveEnvironment };

/** A live environment for one user. Call `live.dispose()` and connect again when the user changes. */
export function connect(options: ConnectOptions) {
  const { url, headers, liveOptions } = endpoints(options);
  const environment = new LiveEnvironment({
    ...liveOptions,
    async send(body) {
      const response = await fetch(url, {
        method: "POST",
        headers: { ...headers, "content-type": "application/json" },
        body: JSON.stringify(body),
      });
      return response.json();
    },
  });
  return { environment, live: { dispose: () => environment.dispose() } };
}

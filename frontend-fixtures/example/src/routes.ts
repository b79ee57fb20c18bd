// Routes by slug, in the URL's fragment:
//   #/c/creator/corpus    #/d/creator/document    #/c/creator/corpus/d/creator/document

import { useSyncExternalStore } from "react";

export interface Slug {
  creator: string;
  slug: string;
}

interface Routable {
  creator: { username: string };
  slug: string;
}

export function href({ corpus, document }: { corpus?: Routable | null; document?: Routable }) {
  return `#${segment("c", corpus)}${segment("d", document)}`;
}

export function useRoute(): { path: string; corpus?: Slug; document?: Slug } {
  const path = useSyncExternalStore(subscribe, () => location.hash);
  const match = /^#(?:\/c\/([^/]+)\/([^/]+))?(?:\/d\/([^/]+)\/([^/]+))?$/.exec(path) ?? [];
  try {
    return { path, corpus: decode(match[1], match[2]), document: decode(match[3], match[4]) };
  } catch {
    // A link that was cut short in the middle of an escape.
    return { path };
  }
}

function segment(kind: string, object?: Routable | null) {
  if (!object) return "";
  return `/${kind}/${encodeURIComponent(object.creator.username)}/${encodeURIComponent(object.slug)}`;
}

function decode(creator?: string, slug?: string): Slug | undefined {
  if (!creator || !slug) return undefined;
  return { creator: decodeURIComponent(creator), slug: decodeURIComponent(slug) };
}

function subscribe(notify: () => void) {
  addEventListener("hashchange", notify);
  return () => removeEventListener("hashchange", notify);
}

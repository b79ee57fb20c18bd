// What the tests of the manual read from a Markdown page.

const FENCED = /^ *```(\w*)[^\n]*\n(.*?)^ *```$/gms;

export function codeBlocks(page: string) {
  return Array.from(page.matchAll(FENCED), (match) => ({ language: match[1]!, code: match[2]! }));
}

/** The first group of each match. */
const captures = (text: string, pattern: RegExp) =>
  Array.from(text.matchAll(pattern), (match) => match[1]!);

/** The targets of links and images, unless they have a scheme. */
export function relativeLinks(page: string): string[] {
  const prose = page.replace(FENCED, "").replace(/`[^`]*`/g, "");
  const patterns = [/\]\(([^)\s]+)/g, /^\[[^\]]+\]: +(\S+)/gm, /\b(?:href|src)="([^"]+)"/g];
  const targets = patterns.flatMap((pattern) => captures(prose, pattern));
  return targets.filter((target) => !/^[a-z]+:/.test(target));
}

/** The anchors that GitHub gives to the headings. */
export function anchors(page: string): string[] {
  const slugs = captures(page.replace(FENCED, ""), /^#+ +(.*)$/gm).map((heading) =>
    heading
      .replace(/\]\(.*?\)/g, "")
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, at) => {
    const earlier = slugs.slice(0, at).filter((other) => other === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}

const looksLikeOperation = (text: string) =>
  /^\s*(\{\s*[a-z_]|(query|mutation|subscription)\b.*\{)/s.test(text);

/** Each `graphql` block, and each operation inside a script or a shell command. */
export function graphqlExamples(page: string): string[] {
  return codeBlocks(page).flatMap(({ language, code }) => {
    if (language === "graphql") return [code];
    if (/^(sh|bash|console)$/.test(language)) return inShell(code);
    return /^[jt]sx?$/.test(language) ? inScript(code) : [];
  });
}

function inScript(code: string): string[] {
  return Array.from(code.matchAll(/(gql|graphql)?`([^`]*)`/g))
    .filter(([, tag, text]) => tag || looksLikeOperation(text!))
    .map(([, , text]) => text!);
}

function inShell(code: string): string[] {
  // JSON inside the shell's double quotes has one more level of backslashes.
  const bodies = captures(code, /"(\{ *\\"(?:[^"\\]|\\.)*)"/gs).map((body) =>
    body.replace(/\\(["\\$])/g, "$1"),
  );
  const inJson = [code, ...bodies]
    .flatMap((text) => captures(text, /"query": *("(?:[^"\\]|\\.)*")/g))
    .map((literal): string => JSON.parse(literal));
  const asWords = captures(code, /'(?:query=)?([^']*)'/g).filter(looksLikeOperation);
  const found = [...inJson, ...asWords];
  // A new way to write a request must not go unchecked.
  if (found.length === 0 && /\bcurl\b.*\/graphql\b/s.test(code)) {
    throw new Error(`No operation was recognised in:\n${code}`);
  }
  return found;
}

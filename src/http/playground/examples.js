// The worked examples, in the order in which they are meant to be run.

/**
 * @typedef {object} Step
 * @property {string} slug Its fragment in the page's URL.
 * @property {string} title
 * @property {string | null} persona Who runs it in the demo; null is the anonymous caller.
 * @property {string} lesson What it shows on any server.
 * @property {string} inDemo What to notice in the demo's answer.
 * @property {string} query
 * @property {Record<string, string>} [ids] For each variable, the demo's name for its value.
 *
 * @typedef {Pick<Step, "slug" | "title" | "persona" | "query"> & { variables: string }} Example
 */

const READ = `query Read($documentId: ID!) {
  document(id: $documentId) {
    title
    myPermissions
  }
}`;

const COMPARE = `query Compare(
  $documentId: ID!
  $corpusId: ID!
) {
  alone: document(id: $documentId) {
    title
    myPermissions
  }
  inCorpus: document(
    id: $documentId
    corpusId: $corpusId
  ) {
    myPermissions
  }
}`;

const BROWSE = `query Browse {
  me {
    username
  }
  corpuses {
    nodes {
      title
      isPublic
      myPermissions
      documents {
        totalCount
        nodes {
          title
        }
      }
    }
  }
}`;

const OWNED = `query Owned($documentId: ID!) {
  document(id: $documentId) {
    title
    creator {
      username
    }
    ownerCorpusId
    myPermissions
  }
}`;

/** @param {"Grant" | "Revoke"} verb */
const changeRead = (verb) => `mutation ${verb}(
  $documentId: ID!
  $userId: ID!
) {
  ${verb.toLowerCase()}Permissions(
    objectIds: [$documentId]
    granteeId: $userId
    permissions: [READ]
  ) {
    objects {
      title
    }
  }
}`;

/** @type {Step[]} */
const STEPS = [
  {
    slug: "start",
    title: "Look around",
    persona: "editor",
    lesson:
      "Every corpus and document says what you may do with it, in myPermissions. Press Ctrl+Enter to run this.",
    inDemo: "The editor may change Supplier Contracts. Pick another persona and run it again.",
    query: `query LookAround {
  me {
    id
    username
  }
  corpuses {
    nodes {
      id
      title
      myPermissions
    }
  }
  documents(first: 5) {
    nodes {
      id
      title
      myPermissions
    }
  }
}`,
  },
  {
    slug: "denied",
    title: "Denied",
    persona: "stranger",
    lesson: "A document that you may not read is null, just like one that does not exist.",
    inDemo: "The stranger has no grant on the term sheet.",
    query: READ,
    ids: { documentId: "termSheet" },
  },
  {
    slug: "grant",
    title: "Grant",
    persona: "owner",
    lesson: "Whoever has CAN_PERMISSION on a document can share it with a user or a group.",
    inDemo: "The owner lets the stranger read the term sheet.",
    query: changeRead("Grant"),
    ids: { documentId: "termSheet", userId: "stranger" },
  },
  {
    slug: "allowed",
    title: "Allowed",
    persona: "stranger",
    lesson: "A grant holds from the very next request. This is the query that was denied.",
    inDemo: "Once Grant has run, the stranger gets the term sheet, with CAN_READ.",
    query: READ,
    ids: { documentId: "termSheet" },
  },
  {
    slug: "forbidden",
    title: "But no more",
    persona: "stranger",
    lesson: "What myPermissions does not list is refused, and the error names what is missing.",
    inDemo: "The stranger may read the term sheet but not rename it: FORBIDDEN.",
    query: `mutation Rename($documentId: ID!) {
  updateDocument(
    id: $documentId
    title: "Renamed"
  ) {
    title
  }
}`,
    ids: { documentId: "termSheet" },
  },
  {
    slug: "undo",
    title: "Undo the grant",
    persona: "owner",
    lesson: "Revoking READ removes the whole grant.",
    inDemo: "Run this, then Allowed again: the term sheet is null once more.",
    query: changeRead("Revoke"),
    ids: { documentId: "termSheet", userId: "stranger" },
  },
  {
    slug: "override",
    title: "Corpus override",
    persona: "editor",
    lesson: "Inside a corpus, your grant on the corpus by default replaces that on the document.",
    inDemo:
      "Alone, this agreement is read-only to the editor. In Supplier Contracts it is editable.",
    query: COMPARE,
    ids: { documentId: "msa", corpusId: "suppliers" },
  },
  {
    slug: "explain",
    title: "Ask why",
    persona: "reader",
    lesson: "explainPermissions says why each permission is held or not.",
    inDemo:
      "An override can also take away. The reader may edit this NDA alone, but not in Supplier Contracts: see CAN_UPDATE.",
    query: `query Why($documentId: ID!, $corpusId: ID) {
  explainPermissions(
    objectId: $documentId
    corpusId: $corpusId
  ) {
    held
    permissions {
      permission
      removedBy
      sentence
    }
  }
}`,
    ids: { documentId: "nda", corpusId: "suppliers" },
  },
  {
    slug: "public",
    title: "Public",
    persona: "stranger",
    lesson:
      "A public object gives CAN_READ and never more. A public corpus does not reveal its private documents.",
    inDemo: "Contract Templates shows the stranger one document. The owner sees two.",
    query: BROWSE,
  },
  {
    slug: "anonymous",
    title: "Anonymous",
    persona: null,
    lesson: "Signed out, you can read what is public, and myPermissions is always empty.",
    inDemo: "The same template is there, and me is null.",
    query: BROWSE,
  },
  {
    slug: "owned",
    title: "Owned",
    persona: "editor",
    lesson:
      "By default, a corpus owns what is created in it. Its members' roles apply to those documents, even without a corpusId.",
    inDemo: "The editor wrote this brief in Renewal Planning, and holds it only as a member.",
    query: OWNED,
    ids: { documentId: "brief" },
  },
  {
    slug: "end",
    title: "End access",
    persona: "owner",
    lesson:
      "endAccess removes a user's grants on a corpus and on the documents that it owns, and lists each way in that they still have, such as a group or a role.",
    inDemo:
      "The owner removes the editor from Renewal Planning. Nothing remains, and they keep no document.",
    query: `mutation EndAccess(
  $corpusId: ID!
  $userId: ID!
) {
  endAccess(
    objectId: $corpusId
    userId: $userId
  ) {
    documentsKept
    remaining {
      held
      sources {
        description
      }
    }
  }
}`,
    ids: { corpusId: "renewals", userId: "editor" },
  },
  {
    slug: "gone",
    title: "Really gone",
    persona: "editor",
    lesson:
      "A removed member loses even the documents that they created in the corpus. The team keeps them.",
    inDemo:
      "Once End access has run, the editor's own brief is null to them. The owner still gets it.",
    query: OWNED,
    ids: { documentId: "brief" },
  },
  {
    slug: "rejoin",
    title: "Let them back",
    persona: "owner",
    lesson: "One grant on the corpus opens all the documents that it owns.",
    inDemo: "Run this, then Really gone again: the editor has the brief back.",
    query: `mutation Rejoin(
  $corpusId: ID!
  $userId: ID!
) {
  setCorpusMember(
    corpusId: $corpusId
    granteeId: $userId
    role: EDITOR
  ) {
    title
    ownsDocuments
  }
}`,
    ids: { corpusId: "renewals", userId: "editor" },
  },
  {
    slug: "live",
    title: "Watch it change",
    persona: "stranger",
    lesson:
      "A subscription answers at once, and again whenever the answer changes, such as by a grant made in another tab. The run button stops it.",
    inDemo: "Run this, then press Share and Revoke above: the stranger's answer follows.",
    query: `subscription Watch($documentId: ID!) {
  permissionsChanged(
    objectIds: [$documentId]
  ) {
    isVisible
    myPermissions
  }
}`,
    ids: { documentId: "termSheet" },
  },
  {
    slug: "content",
    title: "Keep a list live",
    persona: "stranger",
    lesson:
      "contentChanged tells what is created, edited, commented on or shared among all that you can see. RESYNC comes first: fetch your lists then.",
    inDemo: "Run this, then press Share above: the stranger is told of the document.",
    query: `subscription Follow {
  contentChanged {
    kind
    objectId
  }
}`,
  },
  {
    slug: "search",
    title: "Search",
    persona: "editor",
    lesson:
      "search finds words in any order, only in what you may read. throughCorpora adds the documents that you reach only in a corpus.",
    inDemo:
      "Alone, the editor finds one agreement. Supplier Contracts leads them to a second, and corpusContextId says so.",
    query: `query Search(
  $words: String = "notice days"
) {
  alone: documents(search: $words) {
    nodes {
      title
    }
  }
  everywhere: documents(
    search: $words
    throughCorpora: true
    orderBy: TITLE
  ) {
    nodes {
      title
      corpusContextId
    }
  }
}`,
  },
  {
    slug: "delete",
    title: "Delete",
    persona: "editor",
    lesson: "A deleted corpus or document goes to the trash. To every other query it is gone.",
    inDemo: "The editor deletes the team's brief. Owned now gives null, even to the owner.",
    query: `mutation Delete($documentId: ID!) {
  deleteDocument(id: $documentId)
}`,
    ids: { documentId: "brief" },
  },
  {
    slug: "trash",
    title: "In the trash",
    persona: "editor",
    lesson:
      "trash lists what you could have deleted, until it expires. Only a manager may purge it sooner.",
    inDemo:
      "Once Delete has run, the brief is here. The owner may purge it, and the editor may not.",
    query: `query Trash {
  trash {
    nodes {
      id
      title
      deletedBy {
        username
      }
      expiresAt
      canPurge
    }
  }
}`,
  },
  {
    slug: "restore",
    title: "Restore",
    persona: "owner",
    lesson:
      "restore brings it back with its id, grants, file and annotations. restoreWarnings lists whatever had to change.",
    inDemo: "Run this, then Owned again: the editor has the brief back.",
    query: `mutation Restore($objectId: ID!) {
  restore(objectId: $objectId) {
    title
    myPermissions
    restoreWarnings {
      message
    }
  }
}`,
    ids: { objectId: "brief" },
  },
];

/**
 * The examples as the editor shows them. Outside the demo, their variables are left to fill in.
 * @param {Record<string, string>} [demoIds]
 * @returns {Example[]}
 */
export function examples(demoIds) {
  return STEPS.map(({ slug, title, persona, lesson, inDemo, query, ids }) => {
    const advice = demoIds
      ? inDemo
      : ids && "Fill in the variables. The corpuses, documents and users queries list ids.";
    const values = Object.entries(ids ?? {}).map(([name, id]) => [name, demoIds?.[id] ?? ""]);
    return {
      slug,
      title,
      persona,
      query: `${[lesson, advice ?? []].flat().map(comment).join("#\n")}\n${query}\n`,
      variables: ids ? JSON.stringify(Object.fromEntries(values), null, 2) : "",
    };
  });
}

/**
 * GraphQL comment lines, short enough for a narrow editor.
 * @param {string} text
 */
function comment(text) {
  return text.replace(/(.{1,36})(?: |$)/g, "# $1\n");
}

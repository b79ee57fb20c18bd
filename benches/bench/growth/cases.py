"""The rows of the table. A case named `Type.field` or `Type.field/variant` times that list."""

import json
from datetime import UTC, datetime
from string import Template
from typing import NamedTuple

from ..ids import Kind, microseconds
from ..workloads import body
from . import scenes
from .scenes import MANAGER, PAGE, Scene, office, private, published, roles

ADMIN = "superuser"


def time_of(entry: int) -> str:
    return datetime.fromtimestamp(microseconds(entry) / 1e6, UTC).isoformat()


# What `$name` stands for in a request.
VALUES = {
    "shared": Kind.CORPUS.shown(scenes.SHARED),
    "owning": Kind.CORPUS.shown(scenes.OWNING),
    "archive": Kind.CORPUS.shown(scenes.ARCHIVE),
    "borrowing": Kind.CORPUS.shown(scenes.BORROWING),
    "holder": Kind.CORPUS.shown(scenes.FIRST_HOLDER),
    "spread": Kind.DOCUMENT.shown(scenes.SPREAD),
    "placed": Kind.DOCUMENT.shown(scenes.PLACED),
    "wide": Kind.DOCUMENT.shown(scenes.WIDE),
    "busy": Kind.DOCUMENT.shown(scenes.BUSY),
    "only": Kind.DOCUMENT.shown(scenes.ONLY),
    "team": Kind.GROUP.shown(scenes.TEAM),
    "readers": Kind.GROUP.shown(scenes.READERS),
    "everyone": Kind.GROUP.shown(scenes.EVERYONE),
    "label": Kind.LABEL.shown(1),
    # Less than a page follows, so a scan from the newest entry does not end by filling one.
    "recent": time_of(scenes.RECENT + PAGE // 2),
    "early": time_of(PAGE),
} | {name: Kind.USER.shown(number) for number, name in enumerate(scenes.NAMED)}


class Case(NamedTuple):
    # A GraphQL operation, or a path.
    template: str
    user: str = MANAGER
    # How many times as long the answer is at ten times the size.
    growth: int = 1
    scene: Scene = office
    # For a path: what each row of the answer holds once.
    marker: str = ""
    # For a path: what to POST. Without it the request is a GET.
    posted: str | None = None

    @property
    def request(self) -> str:
        if self.marker:
            return Template(self.template).substitute(VALUES)
        quoted = {name: f'"{value}"' for name, value in VALUES.items()}
        return Template(self.template).substitute(quoted, page=f"first: {PAGE}")

    @property
    def path_and_body(self) -> tuple[str, str | None]:
        return (self.request, self.posted) if self.marker else ("/graphql", body(self.request))

    @property
    def aim(self) -> float:
        return 1.5 if self.growth == 1 else self.growth * 11 / 10

    @property
    def watches_memory(self) -> bool:
        return any(word in self.template for word in (".csv", "preview", "whoHasAccess"))


def nest(*fields: str) -> str:
    """A query in which each field is inside the one before."""
    return "".join(f"{{ {field} " for field in fields) + "}" * len(fields)


def page(*fields: str, of: str = "id", user: str = MANAGER, scene: Scene = office) -> Case:
    """The last field is a connection, and `of` is selected on its nodes."""
    return Case(nest(*fields, "nodes", of), user, scene=scene)


def whole(*fields: str, user: str = MANAGER, scene: Scene = office) -> Case:
    """A list without pages, which grows with the data."""
    return Case(nest(*fields), user, 10, scene)


def linear(case: Case) -> Case:
    """A page that takes one pass over something that grows, as docs/performance.md lists."""
    return case._replace(growth=10)


def access_report(query: str, user: str = MANAGER, growth: int = 10, scene: Scene = office) -> Case:
    return Case(f"/api/reports/access.csv{query}", user, growth, scene, marker="\ndocument,")


def authzen_search(wanted: str, subject: dict[str, str], resource: dict[str, str]) -> Case:
    search = {
        "subject": {"type": "user", **subject},
        "action": {"name": "read"},
        "resource": {"type": "document", **resource},
        "page": {"limit": PAGE},
    }
    path = f"/access/v1/search/{wanted}"
    return Case(path, ADMIN, marker='"properties"', posted=json.dumps(search))


def audit_log(arguments: str) -> Case:
    return page(f"auditLog($page {arguments})", of="at action targetName", user=ADMIN)


ITEM, USER, OBJECT = "id title myPermissions", "user { username }", "object { id }"
GRANTEE = "grantee { ... on User { username } ... on Group { name } } permissions"
SHARED, OWNING = "corpus(id: $shared)", "corpus(id: $owning)"
SPREAD, BUSY = "document(id: $spread)", "document(id: $busy, corpusId: $shared)"
REMOVE_TEAM = "previewSetPermissions($page, objectId: $shared, granteeId: $team, permissions: [])"
UNPUBLISH = "previewUnpublishCorpus($page, corpusId: $shared)"
UNSHARE = "previewSetPermissions($page, objectId: $spread, granteeId: $member, permissions: [])"
END_MEMBER = "previewEndAccess(objectId: $shared, userId: $member)"
EXPLAIN = "explainPermissions(objectId: $busy, userId: $networker)"
THROUGH = "documents($page, throughCorpora: true)"
WHO = "whoHasAccess($page, objectId: $spread)"

CASES = {
    "Query.documents": page("documents($page)", of=ITEM, user="reader"),
    "Query.documents/owned": page("documents($page)", of=ITEM, user="colleague"),
    "Query.documents/100-groups": page("documents($page)", of=ITEM, user="joiner"),
    "Query.documents/through-corpora": page(THROUGH, of=ITEM, user="borrower"),
    "Query.documents/through-more-corpora": linear(page(THROUGH, of=ITEM, user="member")),
    "Query.corpuses": page("corpuses($page)", of=ITEM, user="reader"),
    "Query.corpuses/100-groups": page("corpuses($page)", of=ITEM, user="joiner"),
    "Query.trash": page("trash($page)", of="id title"),
    "Query.users": page("users($page)", of="username"),
    "Query.groups": page("groups($page)", of="name"),
    "Query.accessRequests": page("accessRequests($page, status: OPEN)"),
    "Query.myAccessRequests": page("myAccessRequests($page)", user="member"),
    "Corpus.documents": page(SHARED, "documents($page)", of=ITEM, user="member"),
    "Corpus.documents/owned": page(OWNING, "documents($page)", of=ITEM),
    "Corpus.comments": page(SHARED, "comments($page)"),
    "Corpus.annotations": page(SHARED, "annotations($page)"),
    "Corpus.annotations/label": page(SHARED, "annotations($page, labelId: $label)"),
    "Corpus.grants": page(OWNING, "grants($page)", of=GRANTEE),
    "Corpus.members": linear(page(OWNING, "members($page)", of=GRANTEE)),
    "Corpus.labels": whole(SHARED, "labels", "name"),
    "Document.annotations": page(BUSY, "annotations($page)"),
    "Document.annotations/label": page(BUSY, "annotations($page, labelId: $label)"),
    "Document.annotations/page": page(BUSY, "annotations($page, page: 2)"),
    "Document.comments": page(BUSY, "comments($page)"),
    "Document.labels": whole(BUSY, "labels", "name"),
    "Annotation.comments": page(BUSY, "annotations(first: 1)", "nodes", "comments($page)"),
    "Comment.replies": page(BUSY, "comments(first: 1)", "nodes", "replies($page)"),
    "Document.myNotes": page(BUSY, "myNotes($page)"),
    "Document.revisions": page(BUSY, "revisions($page)", of="version title"),
    "Document.grants": page(BUSY, "grants($page)", of=GRANTEE),
    "Document.corpuses": page(SPREAD, "corpuses($page)", of=ITEM),
    "Document.placements": page(SPREAD, "placements($page)", of="corpusId"),
    "Group.members": page("group(id: $everyone)", "members($page)", user=ADMIN),
    "User.groups": page("user(id: $networker)", "groups($page)", user=ADMIN),
    "User.tokens": page("me", "tokens($page)"),
    "Query.auditLog": audit_log(""),
    "Query.auditLog/target-action": audit_log('target: $shared, action: "grant.change"'),
    "Query.auditLog/since": audit_log("since: $recent"),
    "Query.auditLog/until": audit_log("until: $early"),
    "Query.reachableObjects": page(
        "reachableObjects($page, userId: $borrower)", of=OBJECT, user=ADMIN
    ),
    "Query.reachableObjects/more-corpora": linear(
        page("reachableObjects($page, userId: $reader)", of=OBJECT, user=ADMIN)
    ),
    "Query.reachableObjects/100-groups": page(
        "reachableObjects($page, userId: $joiner)", of=OBJECT, user=ADMIN
    ),
    "Query.reachableByGroup": page(
        "reachableByGroup($page, groupId: $readers)", of=OBJECT, user=ADMIN
    ),
    "ObjectAccess.routes": whole(
        "reachableObjects($page, userId: $member)", "nodes", "routes", "held", user=ADMIN
    ),
    "PermissionExplanation.sources": whole(EXPLAIN, "sources", "kind", user=ADMIN),
    "PermissionReason.sources": whole(EXPLAIN, "permissions", "sources", "kind", user=ADMIN),
    "Takeover.untaken": Case(
        "mutation " + nest("takeOverDocuments(corpusId: $borrowing)", "untaken", "obstacle"),
        growth=10,
    ),
    "Query.unmanagedObjects": page("unmanagedObjects($page)", user=ADMIN),
    "admin-page": linear(Case("/admin", ADMIN, marker="Deed ")),
    "Query.whoHasAccess": page("whoHasAccess($page, objectId: $wide)", of=USER),
    "Query.whoHasAccess/more-corpora": linear(page(WHO, of=USER)),
    "Query.whoHasAccess/corpus": page("whoHasAccess($page, objectId: $owning)", of=USER),
    "UserAccess.routes": whole(WHO, "nodes", "routes", "held"),
    "AccessPreview.changes": page(REMOVE_TEAM, "changes", of=f"{USER} loses"),
    "AccessPreview.changes/kept": linear(page(REMOVE_TEAM, "changes", of=f"{USER} documentsKept")),
    "AccessPreview.changes/settings": page(
        "previewSetCorpusAccess($page, corpusId: $owning, readAccess: ADMIN)", "changes", of=USER
    ),
    "AccessPreview.changes/give": page(
        "previewGiveDocuments($page, corpusId: $owning, documentIds: [$only])", "changes", of=USER
    ),
    "AccessPreview.changes/unpublish": page(UNPUBLISH, "changes", of=USER, scene=published),
    "AccessPreview.changes/left-public": linear(
        page(UNPUBLISH, "documentsLeftPublic changes", of=USER, scene=published)
    ),
    "AccessChange.keepsThrough": whole(UNSHARE, "changes", "nodes", "keepsThrough"),
    "AccessEnding.keptDocuments": page(END_MEMBER, "keptDocuments($page)", of=OBJECT),
    "AccessEnding.remaining": whole(
        "previewEndAccess(objectId: $spread, userId: $member)", "remaining", "held"
    ),
    "AccessEnding.withdrawnFrom": whole(
        "previewEndAccess(objectId: $placed, userId: $member)", "withdrawnFrom"
    ),
    "access-csv/server": access_report("", ADMIN, scene=private),
    "access-csv/corpus": access_report("?corpus=$archive"),
    "access-csv/user": access_report("?user=$reader", ADMIN),
    # Ten times the readers each have ten times the routes.
    "access-csv/many-routes": access_report("?corpus=$holder", growth=100),
    "authzen/subjects": authzen_search("subject", {}, {"type": "corpus", "id": VALUES["owning"]}),
    "authzen/resources": authzen_search("resource", {"id": VALUES["reader"]}, {}),
    "audit-csv": Case("/api/reports/audit.csv", ADMIN, 10, marker=",corpus_"),
    "Query.groupMappings": page("groupMappings($page)", user=ADMIN, scene=roles),
    "Query.externalGroups": page("externalGroups($page)", of="userCount", user=ADMIN, scene=roles),
    "Query.roles": whole("roles", "key", user=ADMIN, scene=roles),
    "Query.requestableRoles": whole("requestableRoles", "key", scene=roles),
    "Query.roleHolders": whole("roleHolders", "userCount", user=ADMIN, scene=roles),
    "Query.capabilities": whole("capabilities", "name", user=ADMIN, scene=roles),
    "Role.implies": whole('role(key: "role0")', "implies", user=ADMIN, scene=roles),
    "User.capabilities": whole("me", "capabilities", user="member", scene=roles),
    "User.externalGroups": whole("user(id: $member)", "externalGroups", user=ADMIN, scene=roles),
    **{
        f"EffectiveRoles.{name}": whole("me", "effectiveRoles", *fields, user="member", scene=roles)
        for fields in (["keys"], ["direct", "key"], ["viaGroup", "key"], ["implied", "key"])
        for name in fields[:1]
    },
}

# Lists that need no case, by what bounds them. So do lists of an enum's values.
BOUNDED = {
    "the seven permissions": (
        "Corpus.myPermissionCodenames",
        "Document.myPermissionCodenames",
        "PermissionExplanation.permissions",
    ),
    "the kinds of warning": ("Corpus.restoreWarnings", "Document.restoreWarnings"),
    "the ids in the request": (
        "Query.checkPermissions",
        "Query.nodes",
        "Mutation.copyDocuments",
        "Mutation.deleteDocuments",
        "Mutation.restoreObjects",
        "Mutation.createAnnotations",
        "PermissionChange.objects",
        "PermissionChange.changedIds",
        "PermissionChange.maskedIds",
    ),
    "the length of a snippet": ("Snippet.marks",),
    "rolesPerGroup": ("Group.roles",),
    "capabilitiesPerRole": ("Role.capabilities", "PermissionSource.capabilities"),
    "the longest chain of implied roles": ("HeldRole.path", "RoleSource.path"),
}

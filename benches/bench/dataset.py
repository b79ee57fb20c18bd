"""The seeded dataset, apart from any database.

It has a corpus and a user for every 100 documents, and a group for every 1,000. Each document is
in one corpus, and every third has a small file. Corpus sizes, creators, memberships and grantees
are skewed. The named users have the same shape at every size, and chance gives them nothing else:

- ordinary: in five groups that each hold 1% of the documents; created 0.1%; was given 0.2%.
- sparse: holds a grant on ten documents.
- dense: sees exactly half of the documents, through four groups.
- superuser: holds core.admin.
- in-5 and in-500: members of that many corpora that own their documents.

The sparse and the dense user also read one corpus of about 160 documents.

There are 500 such corpora at every size, beside the others. They own a further tenth as many
documents, which are the newest. The peer has none of them.

Each of the other documents has one of five stages in its metadata, but 400 have a rare one. The
ordinary user sees 20 of those.

Everyone sees a public document, so only three are public, all among the sparse user's ten.
"""

from dataclasses import dataclass, field
from hashlib import sha256
from random import Random
from typing import NamedTuple, TypeVar

from tqdm import trange

from .ids import Kind

T = TypeVar("T")

SMALLEST = 2_000
OWNING_CORPORA = 500
# Each with the number of owning corpora that they are a member of.
MEMBERS = {"in-5": 5, "in-500": OWNING_CORPORA}
NAMED_USERS = ("ordinary", "sparse", "dense", "superuser", "spare", *MEMBERS)
# The spare user holds nothing, and is the grantee of setPermissions.
ORDINARY, SPARSE, DENSE, SUPERUSER, SPARE = range(5)
ORDINARY_GROUPS, DENSE_GROUPS = range(5), range(5, 9)

# In the order of their bits in a grant.
ACTIONS = ("create", "read", "update", "remove", "comment", "publish", "permission")
CREATE, READ, UPDATE, REMOVE, COMMENT = (1 << bit for bit in range(5))
ALL = (1 << len(ACTIONS)) - 1
SHARES = (READ, READ, READ | COMMENT, READ | UPDATE, CREATE | READ | UPDATE | REMOVE)

SYLLABLES = [start + vowel for start in "bcdfglmnprstv" for vowel in "aeiou"]
# Longer than any other word, but made of the same syllables, so that its trigrams are common.
SEARCH_WORD = "ramitovelu"
# In the same documents. Each of its words is as common as any other, in about one document in 250.
SEARCH_PHRASE = "dorelima sutabeco"
# Each is in one document in 250. They are together only in the corpus that those two users read.
SEARCH_WORDS = ("bilunato", "cegopuri")
SEARCH_HITS = 20
STAGES = ("signed", "draft", "review", "approved", "expired")
RARE_STAGE, RARE_DOCUMENTS = "disputed", 400
CHECKED = 1_000
SAMPLE_SIZE = 64


class Grant(NamedTuple):
    target: int
    kind: Kind
    grantee: int
    permissions: int


class Item(NamedTuple):
    """A corpus or a document."""

    creator: int
    is_public: bool
    title: str
    text: str


class File(NamedTuple):
    name: str
    content_type: str
    content: bytes


@dataclass
class Landmarks:
    """What the workloads need to know. The dictionaries are keyed by user name."""

    corpus: int
    owned: list[int]
    visible_count: dict[str, int]
    sample: dict[str, list[int]]
    deep: dict[str, int]
    # Documents from all over the table, of which the dense user sees about half.
    checked: list[int]
    # Like `visible_count`, for the users whom the peer cannot serve.
    member_count: dict[str, int] = field(default_factory=dict)
    # How many of the ordinary user's documents are in the first stage.
    staged_count: int = 0


@dataclass
class Dataset:
    users: list[str]
    groups: list[str]
    landmarks: Landmarks = field(init=False)
    # The first so many of the users.
    token_holders: list[str] = field(default_factory=lambda: list(NAMED_USERS))
    # Pairs of group and user.
    memberships: list[tuple[int, int]] = field(default_factory=list)
    corpora: list[Item] = field(default_factory=list)
    documents: list[Item] = field(default_factory=list)
    corpus_of: list[int] = field(default_factory=list)
    # By document.
    files: dict[int, File] = field(default_factory=dict)
    stages: dict[int, str] = field(default_factory=dict)
    corpus_grants: list[Grant] = field(default_factory=list)
    document_grants: list[Grant] = field(default_factory=list)
    # These corpora and documents are numbered on from the others.
    owning_corpora: dict[int, Item] = field(default_factory=dict)
    owning_grants: list[Grant] = field(default_factory=list)
    owned_documents: dict[int, Item] = field(default_factory=dict)
    owner_of: dict[int, int] = field(default_factory=dict)


def token(user: str) -> str:
    return f"cg_{sha256(user.encode()).hexdigest()[:43]}"


def token_hash(user: str) -> bytes:
    return sha256(token(user).encode()).digest()


def generate(size: int, seed: int) -> Dataset:
    generator = Generator(size, seed)
    generator.add_memberships()
    corpus = generator.add_corpora()
    generator.add_documents(corpus)
    generator.add_files()
    generator.add_owning_corpora()
    return generator.data


class Generator:
    def __init__(self, size: int, seed: int) -> None:
        self.size = size
        self.random = random = Random(seed)
        self.users = range(len(NAMED_USERS), size // 100)
        self.groups = range(DENSE_GROUPS.stop, max(size // 1000, DENSE_GROUPS.stop + 3))
        self.data = Dataset(
            users=[*NAMED_USERS, *(f"user{number}" for number in self.users)],
            groups=[f"group{number}" for number in range(self.groups.stop)],
        )
        words = ["".join(random.choices(SYLLABLES, k=random.randint(2, 4))) for _ in range(5_000)]
        words += SEARCH_PHRASE.split()
        self.phrases = [" ".join(random.choices(words, k=3)) for _ in range(50_000)]
        self.corpora_by_size = random.sample(range(size // 100), size // 100)

    def skewed(self, choices: range | list[int]) -> int:
        """The first 1% of the choices get 10% of the draws, and the first quarter get half."""
        return choices[int(len(choices) * self.random.random() ** 2)]

    def item(self, creator: int, is_public: bool, ending: str = "") -> Item:
        title, *text = self.random.choices(self.phrases, k=8)
        return Item(creator, is_public, title.capitalize(), " ".join(text) + ending)

    def grants(self, target: int, creator: int, named: list[tuple[Kind, int]]) -> list[Grant]:
        """ALL for the creator, and a share for each of `named` and for one other on average."""
        grantees = list(named)
        while (draw := self.random.random()) < 0.5:
            kind, choices = (Kind.USER, self.users) if draw < 0.25 else (Kind.GROUP, self.groups)
            grantees.append((kind, self.skewed(choices)))
        held = {grantee: self.random.choice(SHARES) for grantee in grantees}
        held[Kind.USER, creator] = ALL
        return [Grant(target, kind, grantee, mask) for (kind, grantee), mask in held.items()]

    def some(self, count: int) -> set[int]:
        return set(self.random.sample(range(self.size), count))

    def add_memberships(self) -> None:
        pairs = {(group, ORDINARY) for group in ORDINARY_GROUPS}
        pairs |= {(group, DENSE) for group in DENSE_GROUPS}
        groups = range(self.groups.stop)
        for user in self.users:
            pairs |= {(self.skewed(groups), user) for _ in range(self.random.randint(1, 5))}
        self.data.memberships = sorted(pairs)

    def add_corpora(self) -> int:
        """Returns a corpus of about 160 documents that the ordinary user holds a grant on."""
        count = len(self.corpora_by_size)
        measured = self.corpora_by_size[count // 10]
        public = set(self.random.sample(range(count), max(count * 3 // 100, 1)))
        # With the public ones, so that each corpus that the ordinary user lists has a full page.
        shared = {measured, *public, *self.random.sample(range(count), max(count // 20, 20))}
        for number in range(count):
            creator = self.skewed(self.users)
            named = [(Kind.GROUP, self.random.choice(ORDINARY_GROUPS))] if number in shared else []
            self.data.corpora.append(self.item(creator, number in public))
            if number == measured:
                named += [(Kind.USER, SPARSE), (Kind.USER, DENSE)]
            self.data.corpus_grants += self.grants(number, creator, named)
        return measured

    def add_documents(self, corpus: int) -> None:
        size, random, data = self.size, self.random, self.data
        owned, given = self.some(max(size // 1000, SAMPLE_SIZE)), self.some(size // 500)
        through_group = {group: self.some(size // 100) for group in ORDINARY_GROUPS}
        dense = self.some(size // 2)
        sparse = set(spread(sorted(dense), 10))
        public = set(spread(sorted(sparse), 3))
        ordinary = public.union(owned, given, *through_group.values())
        hits = set(spread(sorted(ordinary), SEARCH_HITS))
        holdings = [((Kind.GROUP, group), held) for group, held in through_group.items()]
        holdings += [((Kind.USER, ORDINARY), given), ((Kind.USER, SPARSE), sparse)]

        lent_hits = 0
        for number in trange(size, desc="generate", unit=" documents", leave=False):
            creator = ORDINARY if number in owned else self.skewed(self.users)
            named = [grantee for grantee, held in holdings if number in held]
            if number in dense:
                named.append((Kind.GROUP, random.choice(DENSE_GROUPS)))
            ending = f" {SEARCH_WORD} {SEARCH_PHRASE}" if number in hits else ""
            data.corpus_of.append(self.skewed(self.corpora_by_size))
            if data.corpus_of[-1] == corpus and lent_hits < SEARCH_HITS:
                ending += f" {SEARCH_WORDS[1]} or {SEARCH_WORDS[0]}"
                lent_hits += 1
            elif number % 250 < len(SEARCH_WORDS):
                ending += f" {SEARCH_WORDS[number % 250]}"
            data.documents.append(self.item(creator, number in public, ending))
            data.document_grants += self.grants(number, creator, named)

        # By a generator of their own, so that they change nothing else.
        data.stages = dict(enumerate(Random(size).choices(STAGES, k=size)))
        hidden = spread(sorted(set(range(size)) - ordinary), RARE_DOCUMENTS - SEARCH_HITS)
        data.stages |= dict.fromkeys([*hits, *hidden], RARE_STAGE)

        visible = {"ordinary": sorted(ordinary), "sparse": sorted(sparse), "dense": sorted(dense)}
        data.landmarks = Landmarks(
            corpus=corpus,
            staged_count=sum(data.stages[number] == STAGES[0] for number in ordinary),
            owned=spread(sorted(owned), SAMPLE_SIZE),
            checked=random.sample(range(size), CHECKED),
            visible_count={user: len(seen) for user, seen in visible.items()},
            sample={user: spread(seen, SAMPLE_SIZE) for user, seen in visible.items()},
            # Nine tenths of the way through, but with at least five documents still to come.
            deep={
                user: seen[min(len(seen) * 9 // 10, len(seen) - 6)]
                for user, seen in visible.items()
            },
        )

    def add_files(self) -> None:
        """They hold no word of the texts, so that no search finds one."""
        for number in range(0, self.size, 3):
            content = f"%PDF-1.7 {number}".encode()
            self.data.files[number] = File(f"scan-{number}.pdf", "application/pdf", content)

    def add_owning_corpora(self) -> None:
        data = self.data
        corpora = range(len(data.corpora), len(data.corpora) + OWNING_CORPORA)
        for place, number in enumerate(corpora):
            creator = self.skewed(self.users)
            data.owning_corpora[number] = self.item(creator, is_public=False)
            members = [NAMED_USERS.index(name) for name, count in MEMBERS.items() if place < count]
            data.owning_grants.append(Grant(number, Kind.USER, creator, ALL))
            data.owning_grants += [Grant(number, Kind.USER, one, SHARES[-1]) for one in members]
        for place in range(self.size // 10):
            data.owned_documents[self.size + place] = self.item(self.skewed(self.users), False)
            data.owner_of[self.size + place] = self.skewed(corpora)

        public = sum(item.is_public for item in data.documents)
        for name, count in MEMBERS.items():
            owned = sum(owner in corpora[:count] for owner in data.owner_of.values())
            data.landmarks.member_count[name] = public + owned


def spread(items: list[T], count: int) -> list[T]:
    """Up to `count` of the items, evenly spaced."""
    count = min(count, len(items))
    return [items[(2 * index + 1) * len(items) // (2 * count)] for index in range(count)]

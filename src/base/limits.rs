//! Every bound on what a client may ask for. `docs/limits.md` lists them.

use super::error::{Limit, Wording};

const OF_SIGN_IN: Wording =
    Wording { subject: "This sign-in", advice: Some("Wait a minute, and try again.") };
const OF_REPLY: Wording = Wording { subject: "The reply", advice: Some("Ask for less at a time.") };
const OF_COST: Wording = Wording {
    subject: "The request",
    advice: Some("Ask for smaller pages, or for fewer searches, counts and texts."),
};
const OF_COPY: Wording = Wording { subject: "The copy", advice: Some("Copy fewer at a time.") };

pub const OF_TIME: Wording = Wording {
    subject: "The request",
    advice: Some("A change that had begun may go on and finish."),
};

pub const DEFAULT_PAGE_SIZE: usize = 50;
pub const PAGE_SIZE: Limit = Limit::new("pageSize", 200, "rows");
pub const IDS: Limit = Limit::new("idsPerMutation", 1_000, "ids");
pub const NODES: Limit = Limit::new("idsPerQuery", 1_000, "ids");
pub const CHECKS: Limit = Limit::new("checks", 1_000, "checks");
pub const LABELS: Limit = Limit::new("labelsPerCorpus", 200, "labels");
pub const ROLES: Limit = Limit::new("roles", 1_000, "roles");
pub const GROUP_ROLES: Limit = Limit::new("rolesPerGroup", 20, "roles");
pub const ROLE_CAPABILITIES: Limit =
    Limit::new("capabilitiesPerRole", 100, "capabilities of applications");
pub const APP_CAPABILITIES: Limit = Limit::new("capabilities", 500, "capabilities of applications");

pub const NAME: Limit = Limit::new("nameLength", 150, "characters");
pub const EMAIL: Limit = Limit::new("emailLength", 254, "characters");
pub const EXTERNAL_GROUP: Limit = Limit::new("externalGroupLength", 500, "characters");
pub const PASSWORD: Limit = Limit::new("passwordLength", 1_024, "characters");
pub const SEARCH: Limit = Limit::new("searchLength", 500, "characters");
pub const SEARCH_WORDS: Limit = Limit::new("searchWords", 32, "words and quoted phrases");
pub const EXTERNAL_ID: Limit = Limit::new("externalIdLength", 255, "characters");
pub const IDEMPOTENCY_KEY: Limit = Limit::new("idempotencyKeyLength", 255, "characters");
pub const METADATA: Limit = Limit::new("metadataLength", 20_000, "characters of JSON");
pub const METADATA_FILTERS: Limit = Limit::new("metadataFilters", 10, "filters");
pub const METADATA_CHOICES: Limit = Limit::new("metadataChoices", 100, "values");
pub const METADATA_KEY: Limit = Limit::new("metadataKeyLength", 255, "characters");
pub const METADATA_BOUND: Limit = Limit::new("metadataBoundLength", 255, "characters");
pub const TITLE: Limit = Limit::new("titleLength", 500, "characters");
pub const DESCRIPTION: Limit = Limit::new("descriptionLength", 20_000, "characters");
pub const CAPABILITY_DESCRIPTION: Limit =
    Limit::new("capabilityDescriptionLength", 500, "characters");
pub const REMARK: Limit = Limit::new("remarkLength", 20_000, "characters");
pub const GEOMETRY: Limit = Limit::new("geometryLength", 100_000, "characters of JSON");
pub const FILE_NAME: Limit = Limit::new("fileNameLength", 500, "characters");
pub const TEXT: Limit = Limit::new("textLength", 2_000_000, "characters");

pub const FAILED_SIGN_INS: Limit =
    Limit::new("failedSignIns", 10, "wrong passwords a minute").worded(&OF_SIGN_IN);
pub const WAITING_SIGN_INS: Limit = Limit::new("waitingSignIns", 200, "password checks in line");

pub const WAITING: Limit = Limit::new("waitingRequests", 1_000, "requests of one caller in line");

pub const REPLY: Limit = Limit::new("replySize", 64 << 20, "bytes").worded(&OF_REPLY);
pub const REPLY_VALUES: Limit = Limit::new("replyValues", 1_000_000, "values").worded(&OF_REPLY);
pub const REPLY_MEMORY: Limit =
    Limit::new("replyMemory", REPLY.max, "bytes of one caller's unsent replies").worded(&OF_REPLY);

/// Open HTTP connections, without WebSockets, and the bytes of a request's line and headers.
pub const CONNECTIONS: usize = 2_000;
pub const HEAD: usize = 32 << 10;

pub const FORM_FIELDS: Limit = Limit::new("formFields", 10_000, "fields");
pub const UPLOADED_FILES: Limit = Limit::new("filesPerUpload", 200, "files");
pub const BODY: Limit = Limit::new("bodySize", 16 << 20, "bytes");
pub const JSON_NESTING: Limit = Limit::new("jsonNesting", 32, "levels");
pub const JSON_VALUES: Limit = Limit::new("jsonValues", 200_000, "values");
pub const BATCH: Limit = Limit::new("batchSize", 25, "operations");
pub const QUERY: Limit = Limit::new("querySize", 1 << 20, "bytes");
pub const PERSISTED_QUERY: Limit = Limit::new("persistedQuerySize", 64 << 10, "bytes");
pub const TOKENS: Limit = Limit::new("queryTokens", 200_000, "tokens");
pub const IDENTIFIER: Limit = Limit::new("identifierLength", 1_000, "characters in one name");
pub const NESTING: Limit = Limit::new("queryNesting", 60, "levels of brackets and fragments");
pub const DEPTH: Limit = Limit::new("depth", 25, "levels of fields");
pub const EXPANSION: Limit = Limit::new("fragmentExpansion", 10_000, "selections");
pub const VARIABLE_EXPANSION: Limit =
    Limit::new("variableExpansion", 32 << 20, "bytes of arguments, counted for each use");
pub const ALIASES: Limit = Limit::new("aliases", 500, "aliases");
pub const COST: Limit = Limit::new("cost", 500_000, "points").worded(&OF_COST);
pub const FILE: Limit = Limit::new("fileSize", 32 << 20, "bytes");
pub const ENVELOPE: Limit = Limit::new("envelopeSize", 1 << 20, "bytes besides the files");
/// How many bytes of a file's text are kept. That much still fits into a reply.
pub const FILE_TEXT: usize = 48 << 20;

pub const COPY: Limit = Limit::new("copySize", 128 << 20, "bytes").worded(&OF_COPY);
/// Text is indexed again, which takes memory, and time under the write lock. One document alone may have more.
pub const COPY_TEXT: Limit = Limit::new("copyTextSize", 4 << 20, "bytes of text").worded(&OF_COPY);

pub const MESSAGE: Limit = Limit::new("messageSize", 128 << 10, "bytes");
pub const SOCKETS: Limit = Limit::new("sockets", 200, "open sockets of one caller");
pub const SOCKET_OPERATIONS: Limit =
    Limit::new("socketOperations", 1_000, "operations on one caller's sockets");
pub const EVENT_COST: Limit = Limit::new("eventCost", 50, "points for each event");
pub const SUBSCRIBED_IDS: Limit = Limit::new("idsPerSubscription", 1_000, "ids");
pub const WATCHED_IDS: Limit =
    Limit::new("watchedIds", 10_000, "ids in one caller's subscriptions");
pub const CONTENT_SUBSCRIPTIONS: Limit =
    Limit::new("contentSubscriptions", 200, "subscriptions of one caller to `contentChanged`");
/// More events of `contentChanged` than this at once are sent as one RESYNC.
pub const CONTENT_EVENTS: usize = 100;
/// How many documents a subscription for one corpus remembers, so that it can say when they go.
pub const BOARD_DOCUMENTS: usize = 5_000;

/// Its size is a setting.
pub const REQUEST_TIME: &str = "requestTime";

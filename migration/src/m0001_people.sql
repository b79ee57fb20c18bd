-- Users, groups, their credentials and their roles.
-- Throughout the schema, times are Unix microseconds and an expiry of "never" is the greatest BIGINT.

-- One row for each user and each group, so that a grant has a single cascading key to either.
CREATE TABLE grantees (
    id {id}
);

CREATE TABLE users (
    id {id} REFERENCES grantees ON DELETE CASCADE,
    username TEXT NOT NULL,
    -- The folded name, by which users are found and told apart.
    name_key {key} NOT NULL UNIQUE,
    email TEXT,
    password_hash TEXT,
    is_active BOOLEAN NOT NULL,
    -- Set for users who come from an identity provider.
    issuer TEXT,
    subject TEXT,
    -- When the provider issued the token that external_memberships were taken from.
    groups_reported_at BIGINT,
    created_at BIGINT NOT NULL,
    UNIQUE (issuer, subject)
);

CREATE TABLE user_groups (
    id {id} REFERENCES grantees ON DELETE CASCADE,
    name TEXT NOT NULL,
    name_key {key} NOT NULL UNIQUE
);

CREATE TABLE memberships (
    group_id BIGINT NOT NULL REFERENCES user_groups ON DELETE CASCADE,
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    PRIMARY KEY (group_id, user_id)
) {clustered};
CREATE INDEX memberships_by_user ON memberships (user_id, group_id);

-- Sessions and personal access tokens. Only a SHA-256 hash of each secret is kept.
CREATE TABLE tokens (
    id {id},
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    kind TEXT NOT NULL,
    hash {bytes} NOT NULL UNIQUE,
    name TEXT NOT NULL,
    is_read_only BOOLEAN NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX tokens_by_user ON tokens (user_id, id);
CREATE INDEX tokens_by_expiry ON tokens (expires_at);

CREATE TABLE roles (
    key {key} NOT NULL PRIMARY KEY,
    name TEXT NOT NULL,
    description TEXT NOT NULL,
    -- NULL for a role that an administrator made.
    module TEXT,
    -- Names, separated by spaces.
    capabilities TEXT NOT NULL
) {clustered};

CREATE TABLE role_implications (
    role_key {key} NOT NULL REFERENCES roles ON DELETE CASCADE,
    implied_key {key} NOT NULL REFERENCES roles,
    PRIMARY KEY (role_key, implied_key)
) {clustered};

CREATE TABLE role_grants (
    id {id},
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    role_key {key} NOT NULL REFERENCES roles ON DELETE CASCADE,
    source TEXT NOT NULL,
    granted_by BIGINT REFERENCES users,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    UNIQUE (user_id, role_key)
);
CREATE INDEX role_grants_by_role ON role_grants (role_key, user_id);

CREATE TABLE group_mappings (
    id {id},
    external_group {key} NOT NULL,
    role_key {key} NOT NULL REFERENCES roles ON DELETE CASCADE,
    created_at BIGINT NOT NULL,
    UNIQUE (external_group, role_key)
);

-- The groups that a user's identity provider last reported.
CREATE TABLE external_memberships (
    user_id BIGINT NOT NULL REFERENCES users ON DELETE CASCADE,
    external_group {key} NOT NULL,
    PRIMARY KEY (user_id, external_group)
) {clustered};
CREATE INDEX external_memberships_by_group ON external_memberships (external_group, user_id);

//! Describes the arguments that mean the same wherever they appear, so that each is described once.
//! An argument's own description wins.

use std::borrow::Cow;

use async_graphql::parser::types::Field;
use async_graphql::registry::{MetaType, Registry};
use async_graphql::{
    ContainerType, Context, ContextSelectionSet, ObjectType, OutputType, Positioned, ServerResult,
    Value,
};

fn describe(argument: &str) -> Option<&'static str> {
    Some(match argument {
        "first" => "How many rows to take from the start: 50 by default, and 200 at most.",
        "last" => "How many rows to take from the end, instead of `first`.",
        "after" => "Only rows after the one with this cursor.",
        "before" => "Only rows before the one with this cursor.",
        "textSearch" => {
            "Only rows that contain this phrase, regardless of case, accents, and kinds of quotes and dashes."
        }
        "search" => {
            "Only rows that contain all of these words, in any order, and each phrase in double quotes. \
             They are matched as by `textSearch`."
        }
        "orderBy" => "What to sort by. A cursor belongs to the order that it came from.",
        "descending" => "Reverse the order.",
        "creatorId" => "Only those that this user created.",
        "isPublic" => "Only those that are public, or only those that are not.",
        "sharedWithMe" => {
            "Only those that someone else created and that a grant to the caller or their groups \
             leads to; or with false, only the others."
        }
        "expectedVersion" => {
            "The `version` that the change was made from. If that is no longer current, nothing changes, \
             and the `CONFLICT` has `currentVersion`."
        }
        "idempotencyKey" => {
            "Makes it safe to repeat: for a day, the same create by the same user with this key returns \
             the first object. Up to 255 characters."
        }
        "replaceNul" => "Store each NUL character as U+FFFD. Without this, one is an error.",
        "externalId" => "An application's own id for it. Case matters.",
        "metadata" => {
            "Any JSON of up to 20,000 characters, in place of what it had; null for none."
        }
        "can" => "Only those on which the caller holds this permission.",
        "id" => "Which one.",
        "corpusId" => "The corpus.",
        "documentId" => "The document.",
        "documentIds" => "The documents: 1,000 at most.",
        "objectId" => "A corpus or a document.",
        "objectIds" => "Corpora and documents: 1,000 at most. If one is refused, none changes.",
        "granteeId" => "A user or a group.",
        "userId" => "The user.",
        "groupId" => "The group.",
        "username" => "A username, or an email that names one user. Case does not matter.",
        "displayName" => "What the person is called: one line of up to 150 characters.",
        "password" => "At least 8 characters.",
        "name" => "What it is called: one line of up to 150 characters.",
        "title" => "Up to 500 characters, and not blank.",
        "description" => "Up to 20,000 characters.",
        "text" => "What it says: up to 2,000,000 characters for a document, and else 20,000.",
        "creator" => "A present or former username of whoever created it.",
        "slug" => "Its slug, or one that it had under an earlier title. Case does not matter.",
        "color" => "As `#rrggbb`; null for none.",
        "labelId" => "A label from the corpus's label set.",
        "page" => "The page, from 1.",
        "span" => "The stretch of text.",
        "geometry" => "Where it is, as any JSON of up to 100,000 characters.",
        "permissions" => "The permissions. Holding any includes READ.",
        "expiresAt" => "When it ends, which must be in the future; null for never.",
        "key" | "roleKey" => "The role's key, such as `core.author`.",
        "capabilities" => "What the role allows, from those that `Query.capabilities` lists.",
        "implies" => "The keys of the roles that come with this one. No core roles, and no cycles.",
        "documentPolicy" => "How grants on the corpus combine with those on its documents.",
        "readAccess" => "The level needed to see the corpus and the documents in it.",
        "writeAccess" => "The level needed to do more than read.",
        "uploadAccess" => "The level needed to add documents and to put files.",
        "ownsDocuments" => {
            "Whether it owns the documents that are created in it or given to it. Not with RESTRICT."
        }
        "reason" => "Why it is needed, for whoever decides.",
        "reply" => "A word for whoever asked.",
        _ => return None,
    })
}

/// The mutation root. It is registered last, so the whole schema is there to be described.
pub struct Described<T>(pub T);

impl<T: ObjectType> OutputType for Described<T> {
    fn type_name() -> Cow<'static, str> {
        T::type_name()
    }

    fn create_type_info(registry: &mut Registry) -> String {
        let name = T::create_type_info(registry);
        for of_type in registry.types.values_mut() {
            let MetaType::Object { fields, .. } = of_type else { continue };
            for (name, argument) in fields.values_mut().flat_map(|field| &mut field.args) {
                argument.description =
                    argument.description.take().or_else(|| describe(name).map(Into::into));
            }
        }
        name
    }

    async fn resolve(
        &self,
        ctx: &ContextSelectionSet<'_>,
        field: &Positioned<Field>,
    ) -> ServerResult<Value> {
        self.0.resolve(ctx, field).await
    }
}

impl<T: ObjectType> ContainerType for Described<T> {
    async fn resolve_field(&self, ctx: &Context<'_>) -> ServerResult<Option<Value>> {
        self.0.resolve_field(ctx).await
    }
}

impl<T: ObjectType> ObjectType for Described<T> {}

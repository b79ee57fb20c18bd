//! The tables, as sea-orm entities. The `migration` crate creates them and explains their columns.

mod values;

pub use values::{Mask, RequestStatus, RoleGrantSource, TextStatus, TokenKind};

/// Declares a module for each table, with its primary key and its other columns. No entity has relations or
/// hooks: the store states its few joins itself, and deletes cascade in the database.
macro_rules! entities {
    ($(mod $module:ident = $table:tt key($($key:ident: $type:ident),+) { $($columns:tt)* })*) => {$(
        pub mod $module {
            use sea_orm::entity::prelude::*;

            #[allow(unused_imports, reason = "a table of plain text needs none")]
            use super::*;

            #[derive(Clone, Debug, PartialEq, Eq, DeriveEntityModel)]
            #[sea_orm(table_name = $table)]
            pub struct Model {
                $(#[sea_orm(primary_key, auto_increment = false)] pub $key: $type,)+
                $($columns)*
            }

            #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
            pub enum Relation {}

            impl ActiveModelBehavior for ActiveModel {}
        }
    )*};
}

mod attachments;
mod content;
mod people;
mod records;
mod retention;

pub use attachments::*;
pub use content::*;
pub use people::*;
pub use records::*;
pub use retention::*;

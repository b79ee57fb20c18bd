//! The orders of lists of corpora and documents, and places in them.

use std::collections::HashMap;
use std::sync::Arc;

use super::error::{Error, Result};
use super::id::{Id, ObjectId};
use super::page::{Key, Paging, Window};
use super::time::Timestamp;

/// Ids break ties. A list without an order goes by id alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    CreatedAt,
    UpdatedAt,
    Title,
    Relevance,
    /// By the value of one key.
    Metadata,
}

/// What a page of corpora or documents was sorted and searched by.
#[derive(Clone, Debug, Default)]
pub struct Criteria {
    pub order: Option<Order>,
    /// Of each row, if it is sorted by something that it does not hold itself.
    pub marks: HashMap<ObjectId, Mark>,
    /// Folded. Each row contains all of them.
    pub phrases: Arc<[String]>,
}

/// What a row was sorted by when its cursor was made. The cursor therefore keeps its place when the
/// row changes or goes.
#[derive(Clone, Debug)]
pub enum Mark {
    CreatedAt(Timestamp),
    UpdatedAt(Timestamp),
    Title(String),
    /// The lowest comes first.
    Rank(i64),
    /// A key, and the sortable form of its value.
    Metadata(String, String),
}

#[derive(Clone, Debug)]
pub struct Place {
    pub id: ObjectId,
    pub mark: Option<Mark>,
}

impl Place {
    pub fn new(
        id: impl Into<ObjectId>,
        criteria: &Criteria,
        [created, updated]: [Timestamp; 2],
        title: &str,
    ) -> Self {
        let id = id.into();
        let mark = criteria.order.and_then(|order| match order {
            Order::CreatedAt => Some(Mark::CreatedAt(created)),
            Order::UpdatedAt => Some(Mark::UpdatedAt(updated)),
            Order::Title => Some(Mark::Title(title.to_owned())),
            Order::Relevance | Order::Metadata => criteria.marks.get(&id).cloned(),
        });
        Self { id, mark }
    }

    fn order(&self) -> Option<Order> {
        self.mark.as_ref().map(|mark| match mark {
            Mark::CreatedAt(_) => Order::CreatedAt,
            Mark::UpdatedAt(_) => Order::UpdatedAt,
            Mark::Title(_) => Order::Title,
            Mark::Rank(_) => Order::Relevance,
            Mark::Metadata(..) => Order::Metadata,
        })
    }

    fn metadata_key(&self) -> Option<&str> {
        if let Some(Mark::Metadata(key, _)) = &self.mark { Some(key) } else { None }
    }
}

impl Key for Place {
    fn to_text(&self) -> String {
        let id = self.id;
        match &self.mark {
            None => id.to_string(),
            Some(Mark::CreatedAt(time)) => format!("{id} created:{}", time.micros()),
            Some(Mark::UpdatedAt(time)) => format!("{id} updated:{}", time.micros()),
            Some(Mark::Title(title)) => format!("{id} title:{title}"),
            Some(Mark::Rank(rank)) => format!("{id} rank:{rank}"),
            Some(Mark::Metadata(key, value)) => format!("{id} metadata:{key}\0{value}"),
        }
    }

    fn from_text(text: &str) -> Option<Self> {
        let Some((id, mark)) = text.split_once(' ') else {
            return Some(Self { id: ObjectId::from_text(text)?, mark: None });
        };
        let mark = match mark.split_once(':')? {
            ("created", micros) => Mark::CreatedAt(Timestamp::from_micros(micros.parse().ok()?)),
            ("updated", micros) => Mark::UpdatedAt(Timestamp::from_micros(micros.parse().ok()?)),
            ("title", title) => Mark::Title(title.to_owned()),
            ("rank", rank) => Mark::Rank(rank.parse().ok()?),
            ("metadata", entry) => {
                let (key, value) = entry.split_once('\0').filter(|it| !it.1.contains('\0'))?;
                Mark::Metadata(key.to_owned(), value.to_owned())
            }
            _ => return None,
        };
        Some(Self { id: ObjectId::from_text(id)?, mark: Some(mark) })
    }
}

/// The window on a list of `I` in `order`, and the order to go by. Ids are in the order of creation
/// too, so a cursor that holds only an id goes on by id there.
pub fn window<I: Id>(
    paging: &Paging,
    order: Option<Order>,
    metadata_key: Option<&str>,
) -> Result<(Window<Place>, Option<Order>)> {
    let window = paging.window::<Place>()?;
    let cursors = [("after", &window.after), ("before", &window.before)];
    let has_plain_id =
        cursors.iter().any(|(_, place)| place.as_ref().is_some_and(|place| place.mark.is_none()));
    let order = order.filter(|&order| !(order == Order::CreatedAt && has_plain_id));
    for (argument, place) in cursors {
        let Some(place) = place else { continue };
        if I::narrow(place.id.widen()).is_none()
            || (place.order(), place.metadata_key()) != (order, metadata_key)
        {
            let problem = "it is not a cursor of this list, in this order";
            return Err(Error::bad_input(argument, problem));
        }
    }
    Ok((window, order))
}

//! Keeps the number of statements flat under nesting.
//!
//! Every object remembers the siblings that it was loaded with. The first of them to resolve a
//! field resolves it for all, and their children become siblings in turn. A loader could do this
//! only by waiting and hoping that all keys arrive in time; this needs no luck.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::hash::Hash;
use std::iter::zip;
use std::mem;
use std::ops::Deref;
use std::sync::Arc;

use async_graphql::Context;
use futures_util::future::{BoxFuture, Either, Ready, ready};
use parking_lot::Mutex;
use tokio::sync::OnceCell;

use super::scope::{Scope, scope};
use crate::base::{Error, Page, Result};
use crate::service::Caller;

/// A GraphQL object made from what a service returned.
pub trait Wrap: Clone + Send + Sync + 'static {
    type Inner: Send + Sync;

    /// Makes siblings of `items`, keeping their order.
    fn all(scope: &Arc<Scope>, items: Vec<Self::Inner>) -> impl Future<Output = Vec<Self>> + Send;

    /// The result of a root field.
    fn one(ctx: &Context<'_>, item: Self::Inner) -> impl Future<Output = Result<Self>> + Send {
        async { Self::alone(&scope(ctx)?, item).await }
    }

    fn maybe(
        ctx: &Context<'_>,
        item: Option<Self::Inner>,
    ) -> impl Future<Output = Result<Option<Self>>> + Send {
        async { Ok(Self::all(&scope(ctx)?, Vec::from_iter(item)).await.pop()) }
    }

    fn alone(scope: &Arc<Scope>, item: Self::Inner) -> impl Future<Output = Result<Self>> + Send {
        async {
            let row = Self::all(scope, vec![item]).await.pop();
            row.ok_or_else(|| Error::internal("a batch lost its row"))
        }
    }

    fn page(
        scope: &Arc<Scope>,
        mut page: Page<Self::Inner>,
    ) -> impl Future<Output = Page<Self>> + Send {
        async move {
            let items = Self::all(scope, mem::take(&mut page.items)).await;
            page.holding(items)
        }
    }
}

/// Declares a GraphQL object that is a [`Row`] and nothing more.
macro_rules! row_type {
    ($name:ident, $inner:ty) => {
        #[derive(Clone)]
        pub struct $name($crate::graphql::execution::batch::Row<$inner>);

        impl $crate::graphql::execution::batch::Wrap for $name {
            type Inner = $inner;

            async fn all(
                scope: &std::sync::Arc<$crate::graphql::execution::scope::Scope>,
                items: Vec<$inner>,
            ) -> Vec<Self> {
                $crate::graphql::execution::batch::Row::all(scope, items).map(Self).collect()
            }
        }
    };
}
pub(crate) use row_type;

/// Makes an interface or union of two types from the service's enum of the same two.
macro_rules! wrap_either {
    ($name:ident, $inner:ty, $left:ident, $right:ident) => {
        impl $crate::graphql::execution::batch::Wrap for $name {
            type Inner = $inner;

            async fn all(
                scope: &std::sync::Arc<$crate::graphql::execution::scope::Scope>,
                items: Vec<$inner>,
            ) -> Vec<Self> {
                type Inner = $inner;
                let is_left: Vec<bool> =
                    items.iter().map(|item| matches!(item, Inner::$left(_))).collect();
                let (mut lefts, mut rights) = (Vec::new(), Vec::new());
                for item in items {
                    match item {
                        Inner::$left(left) => lefts.push(left),
                        Inner::$right(right) => rights.push(right),
                    }
                }
                let mut lefts = $left::all(scope, lefts).await.into_iter().map(Self::$left);
                let mut rights = $right::all(scope, rights).await.into_iter().map(Self::$right);
                is_left
                    .into_iter()
                    .filter_map(|left| if left { lefts.next() } else { rights.next() })
                    .collect()
            }
        }
    };
}
pub(crate) use wrap_either;

struct Batch<T> {
    scope: Arc<Scope>,
    rows: Vec<T>,
    /// By place in the operation and type of value: a [`Memo`] each.
    memos: Mutex<HashMap<(usize, TypeId), Arc<dyn Any + Send + Sync>>>,
}

/// One value for each row of a batch.
type Memo<V> = OnceCell<Result<Vec<V>>>;

/// One row, among its siblings.
pub struct Row<T> {
    batch: Arc<Batch<T>>,
    index: usize,
}

impl<T> Clone for Row<T> {
    fn clone(&self) -> Self {
        Self { batch: Arc::clone(&self.batch), index: self.index }
    }
}

impl<T> Deref for Row<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.batch.rows[self.index]
    }
}

impl<T> Row<T> {
    pub fn all(scope: &Arc<Scope>, rows: Vec<T>) -> impl Iterator<Item = Self> + use<T> {
        let batch = Arc::new(Batch { scope: Arc::clone(scope), rows, memos: Mutex::default() });
        (0..batch.rows.len()).map(move |index| Self { batch: Arc::clone(&batch), index })
    }

    pub fn scope(&self) -> &Arc<Scope> {
        &self.batch.scope
    }

    pub fn caller(&self) -> &Caller {
        &self.batch.scope.caller
    }

    /// All rows of the batch, this one included.
    pub fn siblings(&self) -> &[T] {
        &self.batch.rows
    }
}

/// What gives one value for each sibling. Only the first sibling's is run.
pub trait Load<V>: Future<Output = Result<Vec<V>>> + Send {}

impl<V, F: Future<Output = Result<Vec<V>>> + Send> Load<V> for F {}

/// The executor allocates room for an object's largest resolver, however plain the fields that are
/// asked for. Boxing keeps the database's large futures out of that room, and off the stack.
type Loading<'a, V> = BoxFuture<'a, Result<V>>;

/// All but the first sibling find their value ready, and allocate nothing.
type Resolving<'a, V> = Either<Ready<Result<V>>, Loading<'a, V>>;

impl<T: Send + Sync> Row<T> {
    /// This row's value from `load`. All fields that ask for the same type of value share it.
    pub fn shared<'a, V>(&'a self, load: impl Load<V> + 'a) -> Resolving<'a, V>
    where
        V: Clone + Send + Sync + 'static,
    {
        self.memoized(0, || Box::pin(load))
    }

    fn memoized<'a, V>(
        &'a self,
        place: usize,
        load: impl FnOnce() -> Loading<'a, Vec<V>>,
    ) -> Resolving<'a, V>
    where
        V: Clone + Send + Sync + 'static,
    {
        let mine = |values: &Result<Vec<V>>| {
            present(values.as_ref().map_err(Error::clone)?.get(self.index).cloned())
        };
        let mut memos = self.batch.memos.lock();
        let memo =
            memos.entry((place, TypeId::of::<V>())).or_insert_with(|| Arc::new(Memo::<V>::new()));
        if let Some(values) = memo.downcast_ref::<Memo<V>>().and_then(Memo::get) {
            return Either::Left(ready(mine(values)));
        }
        let (memo, load) = (Arc::clone(memo).downcast::<Memo<V>>(), load());
        Either::Right(Box::pin(async move {
            let memo = memo.map_err(|_| Error::internal("a memo changed its type"))?;
            mine(memo.get_or_init(|| load).await)
        }))
    }

    /// A field that is a list of objects.
    pub fn children<'a, W: Wrap>(
        &'a self,
        ctx: &Context<'_>,
        load: impl Load<Vec<W::Inner>> + 'a,
    ) -> Resolving<'a, Vec<W>> {
        self.memoized(place(ctx), || {
            let load: Loading<'a, _> = Box::pin(load);
            Box::pin(async { Ok(wrap_groups(self.scope(), load.await?).await) })
        })
    }

    /// A field that refers to an object by its `key`. Rows that have the same one share it.
    pub fn referent<'a, W: Wrap, K: Copy + Eq + Hash + Send + Sync + 'a, F>(
        &'a self,
        ctx: &Context<'_>,
        key: fn(&T) -> Option<K>,
        find: impl FnOnce(Vec<K>) -> F + Send + 'a,
    ) -> Resolving<'a, Option<W>>
    where
        F: Future<Output = Result<HashMap<K, W::Inner>>> + Send,
    {
        self.memoized(place(ctx), || {
            Box::pin(async move {
                let found = find(self.siblings().iter().filter_map(key).collect()).await?;
                let (keys, items): (Vec<K>, _) = found.into_iter().unzip();
                let found: HashMap<K, W> =
                    keys.into_iter().zip(W::all(self.scope(), items).await).collect();
                Ok(self.siblings().iter().map(|row| found.get(&key(row)?).cloned()).collect())
            })
        })
    }

    /// A field that is a list of objects which each row already holds.
    pub fn parts<'a, W: Wrap>(
        &'a self,
        ctx: &Context<'_>,
        take: impl Fn(&T) -> Vec<W::Inner> + Send + 'a,
    ) -> Resolving<'a, Vec<W>> {
        self.children(ctx, async { Ok(self.siblings().iter().map(take).collect()) })
    }

    /// A field that is an object which each row may hold.
    pub async fn part<W: Wrap>(
        &self,
        ctx: &Context<'_>,
        take: fn(&T) -> Option<W::Inner>,
    ) -> Result<Option<W>> {
        Ok(self.parts(ctx, move |row| Vec::from_iter(take(row))).await?.pop())
    }

    /// A field that is a connection, or null where `load` gives no page.
    pub fn page<'a, W: Wrap, P>(
        &'a self,
        ctx: &Context<'_>,
        load: impl Load<P> + 'a,
    ) -> Resolving<'a, Option<Page<W>>>
    where
        P: Into<Option<Page<W::Inner>>> + 'a,
    {
        let wrap = move |load: Loading<'a, Vec<P>>| async move {
            let mut pages: Vec<Option<Page<_>>> = load.await?.into_iter().map(P::into).collect();
            let take = |page: &mut Page<_>| mem::take(&mut page.items);
            let groups = pages.iter_mut().map(|page| page.as_mut().map(take).unwrap_or_default());
            let groups = wrap_groups(self.scope(), groups.collect()).await;
            Ok(zip(pages, groups).map(|(page, items)| Some(page?.holding(items))).collect())
        };
        self.memoized(place(ctx), || Box::pin(wrap(Box::pin(load))))
    }
}

/// Siblings resolve the very same node of the operation, and so have the same arguments.
fn place(ctx: &Context<'_>) -> usize {
    std::ptr::from_ref(ctx.item).addr()
}

/// Makes siblings of the items of all groups.
async fn wrap_groups<W: Wrap>(scope: &Arc<Scope>, groups: Vec<Vec<W::Inner>>) -> Vec<Vec<W>> {
    let sizes: Vec<usize> = groups.iter().map(Vec::len).collect();
    let items = groups.into_iter().flatten().collect();
    let mut wrapped = W::all(scope, items).await.into_iter();
    sizes.into_iter().map(|size| wrapped.by_ref().take(size).collect()).collect()
}

/// For a field that is never null, whatever the type of the step that loaded it allows.
pub fn present<T>(value: Option<T>) -> Result<T> {
    value.ok_or_else(|| Error::internal("a required field has no value"))
}

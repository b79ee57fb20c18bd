//! What every read runs on.

use std::sync::Arc;

use crate::policy::Viewer;
use crate::store::Tx;

/// The database as one viewer sees it, at the one moment at which that viewer was loaded.
#[derive(Clone)]
pub struct View {
    pub tx: Tx,
    pub viewer: Arc<Viewer>,
}

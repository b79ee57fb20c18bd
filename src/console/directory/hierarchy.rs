//! Lays out the picture of which role implies which. Every arrow points to the right.

use std::collections::BTreeMap;

use crate::policy::RoleGraph;
use crate::policy::role::{Role, RoleKey};

pub const BOX_WIDTH: usize = 180;
pub const BOX_HEIGHT: usize = 52;
const GAP: usize = 40;
const COLUMN: usize = BOX_WIDTH + GAP;
const ROW: usize = BOX_HEIGHT + 16;
/// How many characters fit on a line of a box.
const LINE: usize = 21;

pub struct Node<'a> {
    pub role: &'a Role,
    pub x: usize,
    pub y: usize,
}

pub struct Hierarchy<'a> {
    pub nodes: Vec<Node<'a>>,
    /// SVG path data.
    pub arrows: Vec<String>,
    pub width: usize,
    pub height: usize,
}

impl<'a> Hierarchy<'a> {
    /// The `listed` roles, and all that they imply.
    pub fn of(graph: &'a RoleGraph, listed: &[&Role]) -> Self {
        let closures = listed.iter().flat_map(|role| graph.closure(&role.key));
        let shown: BTreeMap<_, _> = closures.map(|(role, _)| (&role.key, role)).collect();
        // A role reaches more roles than any that it implies, so it is placed before them.
        let mut roles: Vec<&Role> = shown.into_values().collect();
        roles.sort_by_cached_key(|role| std::cmp::Reverse(graph.closure(&role.key).len()));

        let mut placed = BTreeMap::<&RoleKey, Node<'a>>::new();
        for role in roles {
            let implying = || placed.values().filter(|node| node.role.implies.contains(&role.key));
            let x = implying().map(|node| node.x + COLUMN).max().unwrap_or(0);
            let mut y = implying().map(|node| node.y).min().unwrap_or(0);
            while placed.values().any(|node| (node.x, node.y) == (x, y)) {
                y += ROW;
            }
            placed.insert(&role.key, Node { role, x, y });
        }

        let arrows = placed.values().flat_map(|from| {
            from.role.implies.iter().filter_map(|key| placed.get(key)).map(|to| arrow(from, to))
        });
        Self {
            arrows: arrows.collect(),
            width: placed.values().map(|node| node.x + BOX_WIDTH).max().unwrap_or(0),
            height: placed.values().map(|node| node.y + BOX_HEIGHT).max().unwrap_or(0),
            nodes: placed.into_values().collect(),
        }
    }
}

fn arrow(from: &Node<'_>, to: &Node<'_>) -> String {
    let (x1, y1) = (from.x + BOX_WIDTH, from.y + BOX_HEIGHT / 2);
    let (x2, y2) = (to.x, to.y + BOX_HEIGHT / 2);
    let bend = x1 + GAP / 2;
    format!("M{x1} {y1}C{bend} {y1} {bend} {y2} {} {y2}H{x2}m-7 -5l7 5l-7 5", x1 + GAP - 8)
}

/// SVG text neither wraps nor clips by itself.
pub fn fitted(text: &str) -> String {
    match text.chars().nth(LINE) {
        Some(_) => text.chars().take(LINE - 1).chain(['…']).collect(),
        None => text.to_owned(),
    }
}

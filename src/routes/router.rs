//! Finds a request's route in a trie, so that neither declaration order nor their number matters.

use std::borrow::Cow;

use foldhash::HashMap;
use http::Method;
use percent_encoding::percent_decode_str;

use super::template::{Part, Template};

/// One trie for templates with no verb, and one for each verb.
#[derive(Debug, Default)]
pub(crate) struct Router {
    plain: Node,
    verbs: HashMap<String, Node>,
    /// How many colons a request's verb can start at: one more than any verb holds.
    verb_colons: usize,
}

#[derive(Debug, Default)]
struct Node {
    literals: HashMap<String, Node>,
    one: Option<Box<Node>>,
    rest: Option<Box<Node>>,
    /// The most segments that a template has below this node.
    height: usize,
    routes: Vec<Leaf>,
}

#[derive(Debug)]
struct Leaf {
    /// `None` takes any method.
    method: Option<Method>,
    route: usize,
    /// How many literals follow its `**`.
    anchors: usize,
}

#[derive(Debug)]
pub(crate) enum Routing {
    /// A route, and how many bytes of the path come before its verb.
    Found(usize, usize),
    /// The path is served, for these methods only.
    Allows(Vec<Method>),
    Unknown,
}

impl Router {
    /// Adds a route, or gives the one that already matches the same requests.
    pub fn insert(
        &mut self,
        method: Option<Method>,
        template: &Template,
        route: usize,
    ) -> Result<(), usize> {
        let mut node = match &template.verb {
            Some(verb) => {
                self.verb_colons = self.verb_colons.max(verb.split(':').count());
                self.verbs.entry(verb.clone()).or_default()
            }
            None => &mut self.plain,
        };
        for (at, part) in template.parts.iter().enumerate() {
            node.height = node.height.max(template.parts.len() - at);
            node = match part {
                Part::Literal(text) => node.literals.entry(text.clone()).or_default(),
                Part::One => node.one.get_or_insert_default(),
                Part::Rest => node.rest.get_or_insert_default(),
            };
        }
        if let Some(earlier) = node.routes.iter().find(|leaf| leaf.method == method) {
            return Err(earlier.route);
        }
        let tail = template.parts.iter().skip_while(|part| **part != Part::Rest);
        let anchors = tail.filter(|part| matches!(part, Part::Literal(_))).count();
        node.routes.push(Leaf { method, route, anchors });
        Ok(())
    }

    pub fn find(&self, method: &Method, path: &str) -> Routing {
        let Some(path) = path.strip_prefix('/') else {
            return Routing::Unknown;
        };
        let last_segment = path.bytes().enumerate().rev().take_while(|(_, byte)| *byte != b'/');
        let mut routing = Routing::Unknown;
        // The longest verb is tried last, and so wins.
        for (at, _) in last_segment.filter(|(_, byte)| *byte == b':').take(self.verb_colons) {
            let root = self.verbs.get(&*decode(&path[at + 1..]));
            match (root.map(|root| root.route(method, &path[..at])), &routing) {
                (None | Some(Routing::Unknown), _)
                | (Some(Routing::Allows(_)), Routing::Found(..)) => {}
                (Some(better), _) => routing = better,
            }
        }
        match routing {
            Routing::Unknown => self.plain.route(method, path),
            routing => routing,
        }
    }
}

struct Search<'a> {
    method: &'a Method,
    /// The methods of the routes that had the path and not the method.
    allowed: Vec<Method>,
}

impl Node {
    fn route(&self, method: &Method, path: &str) -> Routing {
        let mut search = Search { method, allowed: Vec::new() };
        if let Some(leaf) = search.below(self, Some(path).filter(|path| !path.is_empty()), 0) {
            return Routing::Found(leaf.route, 1 + path.len());
        }
        let mut allowed = search.allowed;
        if allowed.contains(&Method::GET) {
            allowed.push(Method::HEAD);
        }
        allowed.sort_by(|a, b| a.as_str().cmp(b.as_str()));
        allowed.dedup();
        match allowed.is_empty() {
            true => Routing::Unknown,
            false => Routing::Allows(allowed),
        }
    }
}

impl Search<'_> {
    /// Tries a literal, then `*`, then `**`. `stars` counts the `*` that came just before.
    fn below<'n>(
        &mut self,
        node: &'n Node,
        segments: Option<&str>,
        stars: usize,
    ) -> Option<&'n Leaf> {
        let found = match segments {
            None => self.at(node),
            Some(segments) => {
                let (first, later) = match segments.bytes().position(|byte| byte == b'/') {
                    Some(at) => (&segments[..at], Some(&segments[at + 1..])),
                    None => (segments, None),
                };
                let literal = node.literals.get(&*decode(first)).map(|child| (child, 0));
                let one = node
                    .one
                    .as_deref()
                    .filter(|_| !first.is_empty())
                    .map(|child| (child, stars + 1));
                literal
                    .into_iter()
                    .chain(one)
                    .find_map(|(child, stars)| self.below(child, later, stars))
            }
        };
        found.or_else(|| self.after_rest(node.rest.as_ref()?, segments, stars))
    }

    /// Tries each length of what follows `**`. Literals there win. Next is the route whose wildcards
    /// take whole pairs of a collection and an id (AIP-122), and then the longer one.
    fn after_rest<'n>(
        &mut self,
        node: &'n Node,
        segments: Option<&str>,
        stars: usize,
    ) -> Option<&'n Leaf> {
        let Some(segments) = segments.filter(|_| node.height > 0) else {
            return self.at(node);
        };
        let count = segments.split('/').count();
        let tails =
            segments.rmatch_indices('/').map(|(at, _)| &segments[at + 1..]).chain([segments]);
        let tails = std::iter::once(None).chain(tails.map(Some)).take(node.height + 1).enumerate();
        let found = tails.filter_map(|(length, tail)| Some((length, self.below(node, tail, 0)?)));
        let best = found.max_by_key(|(length, leaf)| {
            (leaf.anchors, (stars + count - length).is_multiple_of(2))
        });
        best.map(|(_, leaf)| leaf)
    }

    fn at<'n>(&mut self, node: &'n Node) -> Option<&'n Leaf> {
        let with = |wanted: Option<&Method>| {
            node.routes.iter().find(|leaf| leaf.method.as_ref() == wanted)
        };
        let found = with(Some(self.method))
            .or_else(|| with(Some(&Method::GET)).filter(|_| self.method == Method::HEAD))
            .or_else(|| with(None));
        if found.is_none() {
            self.allowed.extend(node.routes.iter().filter_map(|leaf| leaf.method.clone()));
        }
        found
    }
}

pub(super) fn decode(segment: &str) -> Cow<'_, str> {
    match segment.as_bytes().contains(&b'%') {
        true => percent_decode_str(segment).decode_utf8_lossy(),
        false => Cow::Borrowed(segment),
    }
}

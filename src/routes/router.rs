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
}

#[derive(Debug, Default)]
struct Node {
    literals: HashMap<String, Node>,
    one: Option<Box<Node>>,
    rest: Option<Box<Node>>,
    /// The routes that end here, by HTTP method. `None` takes any method.
    routes: Vec<(Option<Method>, usize)>,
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
            Some(verb) => self.verbs.entry(verb.clone()).or_default(),
            None => &mut self.plain,
        };
        for part in &template.parts {
            node = match part {
                Part::Literal(text) => node.literals.entry(text.clone()).or_default(),
                Part::One => node.one.get_or_insert_default(),
                Part::Rest => node.rest.get_or_insert_default(),
            };
        }
        if let Some((_, earlier)) = node.routes.iter().find(|(taken, _)| *taken == method) {
            return Err(*earlier);
        }
        node.routes.push((method, route));
        Ok(())
    }

    pub fn find(&self, method: &Method, path: &str) -> Routing {
        let Some(path) = path.strip_prefix('/') else {
            return Routing::Unknown;
        };
        if let Some((before, verb)) = path.rsplit_once(':')
            && let Some(root) = self.verbs.get(&*decode(verb)).filter(|_| !verb.contains('/'))
        {
            match root.route(method, before) {
                Routing::Unknown => {}
                routing => return routing,
            }
        }
        self.plain.route(method, path)
    }
}

impl Node {
    fn route(&self, method: &Method, path: &str) -> Routing {
        let mut segments = Vec::with_capacity(8);
        if !path.is_empty() {
            segments.extend(path.split('/'));
        }
        let mut allowed = Vec::new();
        if let Some(route) = self.search(method, &segments, &mut allowed) {
            return Routing::Found(route, 1 + path.len());
        }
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

    /// Tries a literal, then `*`, then `**`. Each node is visited once at most.
    fn search(
        &self,
        method: &Method,
        segments: &[&str],
        allowed: &mut Vec<Method>,
    ) -> Option<usize> {
        let found = match segments.split_first() {
            None => self.serve(method, allowed),
            Some((first, later)) => {
                let literal = self.literals.get(&*decode(first));
                let one = self.one.as_deref().filter(|_| !first.is_empty());
                let mut children = literal.into_iter().chain(one);
                children.find_map(|child| child.search(method, later, allowed))
            }
        };
        found.or_else(|| self.rest.as_ref()?.serve(method, allowed))
    }

    fn serve(&self, method: &Method, allowed: &mut Vec<Method>) -> Option<usize> {
        let with = |wanted: Option<&Method>| self.routes.iter().find(|(m, _)| m.as_ref() == wanted);
        let found = with(Some(method))
            .or_else(|| with(Some(&Method::GET)).filter(|_| method == Method::HEAD))
            .or_else(|| with(None));
        if found.is_none() {
            allowed.extend(self.routes.iter().filter_map(|(method, _)| method.clone()));
        }
        found.map(|(_, route)| *route)
    }
}

pub(super) fn decode(segment: &str) -> Cow<'_, str> {
    match segment.contains('%') {
        true => percent_decode_str(segment).decode_utf8_lossy(),
        false => Cow::Borrowed(segment),
    }
}

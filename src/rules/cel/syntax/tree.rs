//! The syntax tree.

pub(crate) enum Expr {
    Literal(Literal),
    /// It keeps a leading dot.
    Ident(String),
    Select(Select),
    Call(Call),
    List(Vec<Expr>),
    /// Each key with its value.
    Map(Vec<[Expr; 2]>),
    Message(String, Vec<(String, Expr)>),
    /// A long chain, cut into parts that each go on from the one before.
    Stages(Vec<Expr>),
    /// What a stage goes on from. It is the first thing in the stage to be evaluated.
    Previous,
}

#[derive(Clone)]
pub(crate) enum Literal {
    Null,
    Bool(bool),
    Int(i64),
    Uint(u64),
    Double(f64),
    String(String),
    Bytes(Vec<u8>),
}

pub(crate) struct Select {
    pub operand: Box<Expr>,
    pub field: String,
}

/// An operator is a call too, by the name that CEL gives it, such as `_+_`.
pub(crate) struct Call {
    pub name: String,
    pub target: Option<Box<Expr>>,
    pub args: Vec<Expr>,
}

impl Expr {
    /// How many operations the longest way down to a name or a literal passes.
    pub(super) fn height(&self) -> usize {
        let parts: Vec<&Self> = match self {
            Self::Literal(_) | Self::Ident(_) | Self::Previous => return 0,
            Self::Select(select) => vec![&select.operand],
            Self::Call(call) => call.target.as_deref().into_iter().chain(&call.args).collect(),
            Self::List(items) | Self::Stages(items) => items.iter().collect(),
            Self::Map(entries) => entries.iter().flatten().collect(),
            Self::Message(_, fields) => fields.iter().map(|(_, value)| value).collect(),
        };
        1 + parts.into_iter().map(Self::height).max().unwrap_or(0)
    }
}

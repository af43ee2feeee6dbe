//! A shader after parsing: names resolved, types checked, conversions explicit and constant
//! expressions folded.

use crate::builtins::{Implementation, TextureFunction};
use crate::types::Type;
use crate::{Interpolation, Primitive, Sampling, StageKind};
use std::sync::Arc;

/// A compiled shader, ready to be linked any number of times.
#[derive(Debug)]
pub struct Shader {
    pub(crate) kind: StageKind,
    pub(crate) variables: Vec<Variable>,
    pub(crate) functions: Vec<Function>,
    /// The assignments that give global variables their first values.
    pub(crate) initializers: Vec<Statement>,
    /// From `layout(...) in;`
    pub(crate) input_layout: LayoutList,
    /// From `layout(...) out;`
    pub(crate) output_layout: LayoutList,
    /// Pairs of a transform feedback buffer and the stride that was declared for it.
    pub(crate) feedback_strides: Vec<(u32, u32)>,
}

impl Shader {
    pub(crate) fn local_size(&self) -> Option<[u32; 3]> {
        let sizes =
            ["local_size_x", "local_size_y", "local_size_z"].map(|it| self.input_layout.get(it));
        sizes.iter().any(Option::is_some).then(|| sizes.map(|size| size.unwrap_or(1)))
    }
}

impl Primitive {
    fn among(layout: &LayoutList, names: &[(&str, Primitive)]) -> Option<Primitive> {
        names.iter().find(|entry| layout.get(entry.0).is_some()).map(|entry| entry.1)
    }

    pub(crate) fn input(layout: &LayoutList) -> Option<Primitive> {
        let names = [
            ("points", Primitive::Points),
            ("lines", Primitive::Lines),
            ("triangles", Primitive::Triangles),
            ("lines_adjacency", Primitive::LinesAdjacency),
            ("triangles_adjacency", Primitive::TrianglesAdjacency),
        ];
        Primitive::among(layout, &names)
    }

    pub(crate) fn output(layout: &LayoutList) -> Option<Primitive> {
        let names = [
            ("points", Primitive::Points),
            ("line_strip", Primitive::Lines),
            ("triangle_strip", Primitive::Triangles),
        ];
        Primitive::among(layout, &names)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Storage {
    #[default]
    Local,
    Global,
    In,
    Out,
    Uniform,
    Buffer,
    Shared,
}

/// Layout qualifiers in the order they were written; those without a value have 1.
#[derive(Clone, Debug, Default)]
pub(crate) struct LayoutList(pub Vec<(&'static str, u32)>);

impl LayoutList {
    pub fn get(&self, name: &str) -> Option<u32> {
        self.0.iter().rev().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// The last of some names that exclude each other.
    pub fn choice(&self, names: &[&str]) -> Option<&'static str> {
        self.0.iter().rev().map(|entry| entry.0).find(|name| names.contains(name))
    }

    pub fn set(&mut self, name: &'static str, value: u32) {
        self.0.retain(|entry| entry.0 != name);
        self.0.push((name, value));
    }

    pub fn extend(&mut self, later: &LayoutList) {
        later.0.iter().for_each(|&(name, value)| self.set(name, value));
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Qualifiers {
    pub storage: Storage,
    pub read_only: bool,
    /// `mediump` or `lowp`, stated or by default.
    pub half: bool,
    pub interpolation: Option<Interpolation>,
    pub sampling: Option<Sampling>,
    pub layout: LayoutList,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// For an interface block, the name of the block, not that of its instance.
    pub name: String,
    pub ty: Type,
    pub qualifiers: Qualifiers,
    /// For an interface block, whether it has an instance name.
    pub block: Option<bool>,
    /// The initializer of a uniform or a constant.
    pub value: Option<Arc<[u32]>>,
    /// Whether its length is only one more than the highest index used.
    pub implicit_length: bool,
    pub used: bool,
    pub assigned: bool,
}

impl Variable {
    pub fn new(name: &str, ty: Type, qualifiers: Qualifiers) -> Variable {
        Variable {
            name: name.to_owned(),
            ty,
            qualifiers,
            block: None,
            value: None,
            implicit_length: false,
            used: false,
            assigned: false,
        }
    }

    pub fn is_built_in(&self) -> bool {
        self.name.starts_with("gl_")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    In,
    Out,
    InOut,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Signature {
    pub result: Type,
    pub parameters: Vec<(Type, Direction)>,
}

impl Signature {
    pub fn takes_the_same(&self, other: &Signature) -> bool {
        self.parameters.iter().map(|it| &it.0).eq(other.parameters.iter().map(|it| &it.0))
    }
}

#[derive(Debug)]
pub(crate) struct Function {
    pub name: String,
    pub signature: Signature,
    /// The parameters' variables and the statements; none for a prototype.
    pub body: Option<(Vec<usize>, Vec<Statement>)>,
}

#[derive(Debug)]
pub(crate) enum Statement {
    Expression(Expression),
    Declare(usize, Option<Expression>),
    Block(Vec<Statement>),
    If(Expression, Vec<Statement>, Vec<Statement>),
    Loop(Box<Loop>),
    Switch(Expression, Vec<Case>),
    Break,
    Continue,
    Return(Option<Expression>),
    Discard,
}

#[derive(Debug)]
pub(crate) struct Loop {
    pub condition: Option<Expression>,
    /// False for `do`.
    pub tests_first: bool,
    pub body: Vec<Statement>,
    pub step: Option<Expression>,
}

#[derive(Debug)]
pub(crate) struct Case {
    /// `None` for `default`.
    pub label: Option<u32>,
    pub body: Vec<Statement>,
}

#[derive(Debug)]
pub(crate) struct Expression {
    pub node: Node,
    pub ty: Type,
    pub line: u32,
    /// The height of the tree, which is bounded because trees are walked by recursion.
    pub height: u32,
    /// Whether evaluating it is sure to change nothing.
    pub is_pure: bool,
}

#[derive(Debug)]
pub(crate) enum Node {
    Constant(Arc<[u32]>),
    Variable(usize),
    /// Most nodes: something done to operands.
    Apply(Action, Vec<Expression>),
}

#[derive(Clone, Debug)]
pub(crate) enum Action {
    Field(usize),
    Index,
    /// As many components count as the result has.
    Swizzle([u8; 4]),
    Negate,
    /// `!` and `~`
    Not,
    /// Rounds floats to the 11 significant bits of half precision.
    Narrow,
    Binary(Operator),
    Conditional,
    /// A constructor, or an implicit conversion.
    Construct,
    Sequence,
    Assign(Option<Operator>),
    /// `++` or `--` after the first operand; the second is the constant 1.
    Postfix(Operator),
    /// The length of an array whose buffer or whose link decides it.
    Length,
    /// Arguments that are written to are left unconverted, here and for `BuiltIn`.
    Call(usize),
    BuiltIn(Implementation, Arc<Signature>),
    Texture(TextureFunction),
}

impl Action {
    pub fn is_pure(&self) -> bool {
        match self {
            Action::Assign(_) | Action::Postfix(_) | Action::Call(_) => false,
            Action::BuiltIn(implementation, signature) => implementation.is_pure(signature),
            _ => true,
        }
    }
}

impl Expression {
    pub fn new(node: Node, ty: Type, line: u32) -> Expression {
        let (height, is_pure) = match &node {
            Node::Constant(_) | Node::Variable(_) => (0, true),
            Node::Apply(action, of) => (
                1 + of.iter().map(|operand| operand.height).max().unwrap_or(0),
                action.is_pure() && of.iter().all(|operand| operand.is_pure),
            ),
        };
        Expression { node, ty, line, height, is_pure }
    }

    pub fn constant(&self) -> Option<&[u32]> {
        match &self.node {
            Node::Constant(words) => Some(words),
            _ => None,
        }
    }

    /// The variable that it is, or is a part of.
    pub fn root(&self) -> Option<usize> {
        match &self.node {
            Node::Variable(variable) => Some(*variable),
            Node::Apply(Action::Field(_) | Action::Index | Action::Swizzle(_), of) => of[0].root(),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    LogicalOr,
    LogicalXor,
    LogicalAnd,
    Or,
    Xor,
    And,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    ShiftLeft,
    ShiftRight,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    pub fn named(text: &str) -> Option<Operator> {
        use Operator::*;
        Some(match text {
            "||" => LogicalOr,
            "^^" => LogicalXor,
            "&&" => LogicalAnd,
            "|" => Or,
            "^" => Xor,
            "&" => And,
            "==" => Equal,
            "!=" => NotEqual,
            "<" => Less,
            "<=" => LessEqual,
            ">" => Greater,
            ">=" => GreaterEqual,
            "<<" => ShiftLeft,
            ">>" => ShiftRight,
            "+" => Add,
            "-" => Subtract,
            "*" => Multiply,
            "/" => Divide,
            "%" => Remainder,
            _ => return None,
        })
    }

    /// From 1; a higher one binds more tightly.
    pub fn precedence(self) -> u8 {
        use Operator::*;
        match self {
            LogicalOr | LogicalXor | LogicalAnd | Or | Xor | And => self as u8 + 1,
            Equal | NotEqual => 7,
            Less | LessEqual | Greater | GreaterEqual => 8,
            ShiftLeft | ShiftRight => 9,
            Add | Subtract => 10,
            Multiply | Divide | Remainder => 11,
        }
    }
}

//! Statements (GLSL 4.50, chapter 6).

use super::Parser;
use crate::StageKind;
use crate::error::{Result, invalid};
use crate::language::Since;
use crate::preprocess::lexer::Kind;
use crate::tree::{Case, Expression, Loop, Qualifiers, Statement};
use crate::types::Type;
use rustc_hash::FxHashSet;

impl Parser<'_> {
    /// Statements in braces, in the current scope.
    pub(super) fn compound(&mut self) -> Result<Vec<Statement>> {
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.eat("}") {
            self.statement(&mut statements)?;
        }
        Ok(statements)
    }

    /// The statement that an `if` or a loop controls.
    fn body(&mut self) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        self.scoped(|parser| parser.statement(&mut statements))?;
        Ok(match &mut statements[..] {
            [Statement::Block(inner)] => std::mem::take(inner),
            _ => statements,
        })
    }

    fn statement(&mut self, into: &mut Vec<Statement>) -> Result<()> {
        let parse: fn(&mut Self) -> Result<Statement> = match self.peek() {
            "{" => |parser| parser.scoped(Self::compound).map(Statement::Block),
            "if" => Self::if_statement,
            "for" | "while" => |parser| parser.scoped(Self::loop_statement),
            "do" => Self::do_statement,
            "switch" if self.language.has(Since::V130) => |parser| parser.scoped(Self::switch),
            "break" | "continue" | "return" | "discard" => Self::jump,
            _ => return self.simple_statement(into),
        };
        into.push(self.nested(parse)?);
        Ok(())
    }

    fn simple_statement(&mut self, into: &mut Vec<Statement>) -> Result<()> {
        if self.starts_declaration()? {
            into.append(&mut self.declaration()?);
        } else if !self.eat(";") {
            into.push(Statement::Expression(self.expression()?));
            self.expect(";")?;
        }
        Ok(())
    }

    fn starts_declaration(&mut self) -> Result<bool> {
        let word = self.peek();
        let precision = word == "precision" && self.ahead(1).kind == Kind::Name;
        if precision || matches!(word, "struct" | "unsigned") || self.is_qualifier(word) {
            return Ok(true);
        }
        if self.named_type()?.is_none() {
            return Ok(false);
        }
        // A constructor has a parenthesis after its type's dimensions.
        let (mut ahead, mut open) = (1, 0);
        loop {
            match &*self.ahead(ahead).text {
                "[" => open += 1,
                "]" if open > 0 => open -= 1,
                text if open == 0 || self.ahead(ahead).kind == Kind::End => return Ok(text != "("),
                _ => {}
            }
            ahead += 1;
        }
    }

    pub(super) fn boolean(&self, condition: Expression) -> Result<Expression> {
        if condition.ty != Type::BOOL {
            invalid!(condition.line, "a condition must be bool, not {}", condition.ty);
        }
        Ok(condition)
    }

    fn parenthesized(&mut self) -> Result<Expression> {
        self.expect("(")?;
        let value = self.expression()?;
        self.expect(")").map(|()| value)
    }

    fn if_statement(&mut self) -> Result<Statement> {
        self.at += 1;
        let condition = self.parenthesized()?;
        let then = self.body()?;
        let otherwise = if self.eat("else") { self.body()? } else { Vec::new() };
        Ok(Statement::If(self.boolean(condition)?, then, otherwise))
    }

    fn loop_body(&mut self) -> Result<Vec<Statement>> {
        self.loops += 1;
        let body = self.body();
        self.loops -= 1;
        body
    }

    /// A loop's condition, which can declare a variable; that is moved to `before`.
    fn loop_condition(&mut self, before: &mut Vec<Statement>) -> Result<Expression> {
        if !self.starts_declaration()? {
            let condition = self.expression()?;
            return self.boolean(condition);
        }
        self.qualifiers()?;
        let (ty, name) = (self.type_specifier()?, self.name()?);
        self.expect("=")?;
        let value = self.initializer(&ty)?;
        let value = self.boolean(value)?;
        before.extend(self.variable(&name, Type::BOOL, Qualifiers::default(), None)?);
        Ok(self.initialize(self.shader.variables.len() - 1, value))
    }

    fn loop_statement(&mut self) -> Result<Statement> {
        let is_for = self.peek() == "for";
        self.at += 1;
        self.expect("(")?;
        let (mut statements, mut condition, mut step) = (Vec::new(), None, None);
        if is_for {
            self.simple_statement(&mut statements)?;
        }
        if !is_for || self.peek() != ";" {
            condition = Some(self.loop_condition(&mut statements)?);
        }
        if is_for {
            self.expect(";")?;
            step = if self.peek() == ")" { None } else { Some(self.expression()?) };
        }
        self.expect(")")?;
        let body = self.loop_body()?;
        statements.push(Statement::Loop(Box::new(Loop {
            condition,
            tests_first: true,
            body,
            step,
        })));
        Ok(Statement::Block(statements))
    }

    fn do_statement(&mut self) -> Result<Statement> {
        self.at += 1;
        let body = self.loop_body()?;
        self.expect("while")?;
        let condition = self.parenthesized()?;
        self.expect(";")?;
        let condition = Some(self.boolean(condition)?);
        Ok(Statement::Loop(Box::new(Loop { condition, tests_first: false, body, step: None })))
    }

    fn switch(&mut self) -> Result<Statement> {
        self.at += 1;
        let selector = self.parenthesized()?;
        if selector.ty != Type::INT && selector.ty != Type::UINT {
            invalid!(selector.line, "cannot switch on {}", selector.ty);
        }
        self.expect("{")?;
        self.switches += 1;
        let (mut cases, mut labels) = (Vec::<Case>::new(), FxHashSet::default());
        while !self.eat("}") {
            if matches!(self.peek(), "case" | "default") {
                let label = self.case_label()?;
                if !labels.insert(label) {
                    invalid!(self.line(), "this label is repeated");
                }
                cases.push(Case { label, body: Vec::new() });
            } else if let Some(case) = cases.last_mut() {
                self.statement(&mut case.body)?;
            } else {
                invalid!(self.line(), "a statement comes before the first label");
            }
        }
        self.switches -= 1;
        // A variable is visible in the later cases too, so it is declared before them all.
        let mut statements = Vec::new();
        for statement in cases.iter_mut().flat_map(|case| &mut case.body) {
            if let Statement::Declare(variable, value) = statement {
                statements.push(Statement::Declare(*variable, None));
                *statement = match value.take() {
                    Some(value) => Statement::Expression(self.initialize(*variable, value)),
                    None => Statement::Block(Vec::new()),
                };
            }
        }
        statements.push(Statement::Switch(selector, cases));
        Ok(Statement::Block(statements))
    }

    fn case_label(&mut self) -> Result<Option<u32>> {
        let label = if self.eat("default") {
            None
        } else {
            self.at += 1;
            Some(self.constant_bits()?)
        };
        self.expect(":").map(|()| label)
    }

    fn jump(&mut self) -> Result<Statement> {
        let (word, line) = (self.token().text.clone(), self.line());
        self.at += 1;
        let statement = match &*word {
            "break" if self.loops + self.switches > 0 => Statement::Break,
            "continue" if self.loops > 0 => Statement::Continue,
            "discard" if self.shader.kind == StageKind::Fragment => Statement::Discard,
            "return" if self.peek() != ";" => {
                let value = self.expression()?;
                Statement::Return(Some(self.coerce(value, &self.result.clone())?))
            }
            "return" if self.result == Type::Void => Statement::Return(None),
            _ => invalid!(line, "`{word};` is not allowed here"),
        };
        self.expect(";").map(|()| statement)
    }
}

//! Random GLSL with every kind of branch, loop, jump, call and index gives, in each lane, what a
//! plain walk over the same program gives.

use crate::harness::{program, run};
use crate::random::Random;
use gltape_glsl::StageKind;
use gltape_shade::Lanes;
use std::fmt::Write;

const VARIABLES: usize = 4;
/// The second is long enough to be kept in memory.
const ARRAYS: [usize; 2] = [4, 32];
const UNIFORM: i32 = 3;

enum Expression {
    Number(i32),
    Uniform,
    Variable(usize),
    /// That of the loop this many levels out, or the function's parameter.
    Counter(usize),
    Element(usize, Box<Expression>),
    Binary(&'static str, Box<[Expression; 2]>),
    Conditional(Box<[Expression; 3]>),
    Increment(usize),
    Call(usize, Box<Expression>),
}

enum Statement {
    Assign(usize, Expression),
    Store(usize, Expression, Expression),
    If(Expression, Vec<Statement>, Vec<Statement>),
    /// The bound, and whether it is a `do` loop.
    Loop(Expression, bool, Vec<Statement>),
    /// The cases are 0, `default` and 2.
    Switch(Expression, [Vec<Statement>; 3]),
    Jump(&'static str),
    Return(Expression),
}

struct Generator {
    random: Random,
    functions: usize,
    loops: usize,
}

impl Generator {
    fn expression(&mut self, depth: usize) -> Expression {
        let choice = self.random.below(if depth == 0 { 6 } else { 14 });
        let (pick, operator) = (
            self.random.word() as usize,
            self.random.pick(&["+", "-", "*", "^", "<", "==", "&&", "||"]),
        );
        let (functions, loops) = (self.functions, self.loops);
        let mut inner = || self.expression(depth - 1);
        match choice {
            0 => Expression::Number(pick as i32 % 4),
            1 => Expression::Uniform,
            2 => Expression::Counter(pick % (loops + 1)),
            3..6 => Expression::Variable(pick % VARIABLES),
            6 => Expression::Element(pick % 2, Box::new(inner())),
            7 => Expression::Conditional(Box::new([inner(), inner(), inner()])),
            8 => Expression::Increment(pick % VARIABLES),
            9 if functions > 0 => Expression::Call(pick % functions, Box::new(inner())),
            _ => Expression::Binary(operator, Box::new([inner(), inner()])),
        }
    }

    fn block(&mut self, depth: usize, can_break: bool) -> Vec<Statement> {
        (0..self.random.below(4)).map(|_| self.statement(depth, can_break)).collect()
    }

    fn statement(&mut self, depth: usize, can_break: bool) -> Statement {
        let (pick, levels) = (self.random.word() as usize, self.random.below(3));
        let value = self.expression(levels);
        match self.random.below(if depth == 0 { 7 } else { 15 }) {
            0 if can_break => Statement::Jump("break"),
            1 if self.loops > 0 => Statement::Jump("continue"),
            2 if depth < 2 && pick.is_multiple_of(2) => Statement::Return(value),
            3 => Statement::Store(pick % 2, value, self.expression(1)),
            7..11 => Statement::If(
                value,
                self.block(depth - 1, can_break),
                self.block(depth - 1, can_break),
            ),
            11..14 => {
                self.loops += 1;
                let body = self.block(depth - 1, true);
                self.loops -= 1;
                Statement::Loop(value, pick.is_multiple_of(3), body)
            }
            14 => Statement::Switch(value, std::array::from_fn(|_| self.block(depth - 1, true))),
            _ => Statement::Assign(pick % VARIABLES, value),
        }
    }
}

fn text(expression: &Expression, loops: usize) -> String {
    let of = |inner| text(inner, loops);
    match expression {
        Expression::Number(number) => format!("({number})"),
        Expression::Uniform => "u".to_owned(),
        Expression::Variable(index) => format!("v{index}"),
        Expression::Counter(out) => format!("c{}", loops - out),
        Expression::Element(array, index) => {
            format!("a{array}[{} & {}]", of(index), ARRAYS[*array] - 1)
        }
        Expression::Binary(op @ ("&&" | "||"), sides) => {
            format!("int(({} & 1) == 1 {op} ({} & 1) == 1)", of(&sides[0]), of(&sides[1]))
        }
        Expression::Binary(op, sides) => format!("int({} {op} {})", of(&sides[0]), of(&sides[1])),
        Expression::Conditional(parts) => {
            format!("(({} & 1) == 1 ? {} : {})", of(&parts[0]), of(&parts[1]), of(&parts[2]))
        }
        Expression::Increment(index) => format!("(v{index}++)"),
        Expression::Call(function, argument) => format!("f{function}({})", of(argument)),
    }
}

fn listing(statements: &[Statement], loops: usize) -> String {
    let (of, block, c) =
        (|value| text(value, loops), |body| listing(body, loops), format!("c{}", loops + 1));
    let line = |statement| match statement {
        &Statement::Assign(index, ref value) => format!("v{index} = {};\n", of(value)),
        Statement::Store(array, index, value) => {
            format!("a{array}[{} & {}] = {};\n", of(index), ARRAYS[*array] - 1, of(value))
        }
        Statement::If(test, then, otherwise) => format!(
            "if (({} & 1) == 1) {{\n{}}} else {{\n{}}}\n",
            of(test),
            block(then),
            block(otherwise)
        ),
        Statement::Loop(bound, false, body) => format!(
            "for (int n = {} & 3, {c} = 0; {c} < n; {c}++) {{\n{}}}\n",
            of(bound),
            listing(body, loops + 1)
        ),
        Statement::Loop(bound, true, body) => format!(
            "{{ int n = {} & 3, {c} = 0; do {{\n{}}} while (++{c} < n); }}\n",
            of(bound),
            listing(body, loops + 1)
        ),
        Statement::Switch(selector, [a, b, c]) => format!(
            "switch ({} & 3) {{\ncase 0: {}default: {}case 2: {};}}\n",
            of(selector),
            block(a),
            block(b),
            block(c)
        ),
        Statement::Jump(word) => format!("{word};\n"),
        Statement::Return(value) => format!("return {};\n", of(value)),
    };
    statements.iter().map(line).collect()
}

enum Exit {
    Jump(&'static str),
    Return(i32),
}

struct Walker<'a> {
    functions: &'a [Vec<Statement>],
    variables: [i32; VARIABLES],
    arrays: [[i32; 32]; 2],
    counters: Vec<i32>,
}

impl Walker<'_> {
    fn call(&mut self, function: usize, argument: i32) -> i32 {
        let outer = std::mem::replace(&mut self.counters, vec![argument]);
        let exit = self.block(&self.functions[function]);
        self.counters = outer;
        if let Err(Exit::Return(value)) = exit { value } else { 7 }
    }

    fn value(&mut self, expression: &Expression) -> i32 {
        match expression {
            Expression::Number(number) => *number,
            Expression::Uniform => UNIFORM,
            Expression::Variable(index) => self.variables[*index],
            Expression::Counter(out) => self.counters[self.counters.len() - 1 - out],
            Expression::Element(array, index) => {
                let index = self.value(index) as usize % ARRAYS[*array];
                self.arrays[*array][index]
            }
            Expression::Binary(op, sides) => match (*op, self.value(&sides[0])) {
                ("&&", left) => i32::from(left & 1 == 1 && self.value(&sides[1]) & 1 == 1),
                ("||", left) => i32::from(left & 1 == 1 || self.value(&sides[1]) & 1 == 1),
                ("+", left) => left.wrapping_add(self.value(&sides[1])),
                ("-", left) => left.wrapping_sub(self.value(&sides[1])),
                ("*", left) => left.wrapping_mul(self.value(&sides[1])),
                ("^", left) => left ^ self.value(&sides[1]),
                ("<", left) => (left < self.value(&sides[1])).into(),
                (_, left) => (left == self.value(&sides[1])).into(),
            },
            Expression::Conditional(parts) => {
                let side = 2 - (self.value(&parts[0]) & 1);
                self.value(&parts[side as usize])
            }
            Expression::Increment(index) => {
                let old = self.variables[*index];
                std::mem::replace(&mut self.variables[*index], old.wrapping_add(1))
            }
            Expression::Call(function, argument) => {
                let argument = self.value(argument);
                self.call(*function, argument)
            }
        }
    }

    fn block(&mut self, statements: &[Statement]) -> Result<(), Exit> {
        statements.iter().try_for_each(|statement| self.statement(statement))
    }

    fn statement(&mut self, statement: &Statement) -> Result<(), Exit> {
        let outcome = match statement {
            Statement::Assign(index, value) => {
                self.variables[*index] = self.value(value);
                Ok(())
            }
            Statement::Store(array, index, value) => {
                let index = self.value(index) as usize % ARRAYS[*array];
                self.arrays[*array][index] = self.value(value);
                Ok(())
            }
            Statement::If(test, then, otherwise) => {
                let side = if self.value(test) & 1 == 1 { then } else { otherwise };
                return self.block(side);
            }
            Statement::Loop(bound, at_least_once, body) => {
                (0..(self.value(bound) & 3).max((*at_least_once).into())).try_for_each(|round| {
                    self.counters.push(round);
                    let outcome = self.block(body);
                    self.counters.pop();
                    if let Err(Exit::Jump("continue")) = outcome { Ok(()) } else { outcome }
                })
            }
            Statement::Switch(selector, cases) => {
                let first = [0, 1, 2, 1][self.value(selector) as usize % 4];
                cases[first..].iter().try_for_each(|case| self.block(case))
            }
            Statement::Jump(word) => return Err(Exit::Jump(word)),
            Statement::Return(value) => return Err(Exit::Return(self.value(value))),
        };
        if let Err(Exit::Jump("break")) = outcome { Ok(()) } else { outcome }
    }
}

#[test]
fn random_shaders_compute_what_they_say() {
    for seed in crate::seeds(500) {
        let mut generator = Generator { random: Random::new(seed), functions: 0, loops: 0 };
        let mut source = format!(
            "#version 130\nuniform int u = {UNIFORM}; out int result[{}];
             int v0 = gl_VertexID, v1 = gl_VertexID / 3, v2 = 5, v3 = 0, a0[{}], a1[{}];\n",
            VARIABLES + 2,
            ARRAYS[0],
            ARRAYS[1]
        );
        let mut functions = Vec::new();
        for index in 0..3 {
            generator.functions = index;
            let body: Vec<Statement> =
                (0..=index).map(|_| generator.statement(2 + index / 2, false)).collect();
            writeln!(source, "int f{index}(int c0) {{\n{}return 7; }}", listing(&body, 0)).unwrap();
            functions.push(body);
        }
        source += "void main() { int r = f2(1), sum = 0;
            for (int k = 0; k < 32; k++) sum = sum * 3 + a1[k] + a0[k & 3];
            result = int[](v0, v1, v2, v3, r, sum); }";
        let outputs =
            run(&program(StageKind::Vertex, &[&source]), Lanes::default(), &[]).unwrap().outputs;
        for lane in 0..16 {
            let mut walker = Walker {
                functions: &functions,
                variables: [lane, lane / 3, 5, 0],
                arrays: [[0; 32]; 2],
                counters: Vec::new(),
            };
            let returned = walker.call(2, 1);
            let [short, long] = walker.arrays;
            let sum = (0..32).fold(0i32, |sum, k| {
                sum.wrapping_mul(3).wrapping_add(long[k]).wrapping_add(short[k & 3])
            });
            let actual: Vec<i32> =
                outputs.iter().map(|column| column.0[lane as usize] as i32).collect();
            assert_eq!(
                actual,
                [&walker.variables[..], &[returned, sum]].concat(),
                "seed {seed}, lane {lane}:\n{source}"
            );
        }
    }
}

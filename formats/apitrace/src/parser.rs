//! The stream of calls. Every length, count and id in it is bounded here.

use crate::value::{RawCall, Signature, Value};
use crate::{Error, NEWEST_VERSION, container};
use gltape_api::Function;
use gltape_event::StackFrame;
use rustc_hash::{FxHashMap, FxHashSet};
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::rc::Rc;

const MOST_BLOB: u64 = 4 << 30;
/// Of the calls that have been entered and not left.
const MOST_VALUES: u64 = 1 << 22;
const MOST_OPEN_CALLS: usize = 4096;
const MOST_NESTING: u32 = 16;
const MOST_PARAMS: u64 = 256;
const MOST_MEMBERS: u64 = 1 << 16;
const MOST_NAME: u64 = 1 << 16;
/// Of all signatures, stack frames and properties together.
const MOST_TABLE_BYTES: u64 = 256 << 20;
const MOST_FRAMES: u64 = 1024;

enum Fault {
    /// The stream ends here.
    Cut,
    Damaged(String),
    Io(io::Error),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::UnexpectedEof => Self::Cut,
            _ if error.raw_os_error().is_some() => Self::Io(error),
            _ => Self::Damaged(error.to_string()),
        }
    }
}

type Parsed<T> = Result<T, Fault>;

fn damaged<T>(cause: impl Into<String>) -> Parsed<T> {
    Err(Fault::Damaged(cause.into()))
}

pub struct Parser<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    pub version: u64,
    pub properties: Vec<(String, String)>,
    /// The file ends in the middle of something.
    pub cut: bool,
    /// The numbers of the calls that never return. Those that are known beforehand come where they were
    /// entered, since a signal handler may have made more calls on their thread.
    pub unreturned: FxHashSet<u64>,
    ended: bool,
    functions: FxHashMap<u64, Rc<Signature>>,
    /// Before version 3, an id stands for one value.
    enums: FxHashMap<u64, i64>,
    masks: FxHashSet<u64>,
    /// The number of members of each.
    structures: FxHashMap<u64, u64>,
    frames: FxHashMap<u64, Rc<StackFrame>>,
    table_bytes: u64,
    /// Each with the number of its values.
    open: Vec<(RawCall, u64)>,
    values: u64,
    entered: u64,
}

impl<'a> Parser<'a> {
    /// Reads the header and enters the first call, since brotli has no signature to go by.
    pub fn new(file: impl Read + 'a) -> Result<Self, Error> {
        let (input, signed) = container::open(file).map_err(Error::Io)?;
        let mut parser = Self {
            input: BufReader::with_capacity(1 << 16, input),
            version: 0,
            properties: Vec::new(),
            cut: false,
            unreturned: FxHashSet::default(),
            ended: false,
            functions: FxHashMap::default(),
            enums: FxHashMap::default(),
            masks: FxHashSet::default(),
            structures: FxHashMap::default(),
            frames: FxHashMap::default(),
            table_bytes: 0,
            open: Vec::new(),
            values: 0,
            entered: 0,
        };
        match parser.start() {
            Ok(()) => Ok(parser),
            Err(Fault::Io(error)) => Err(Error::Io(error)),
            // A later version would be a small number; anything else is some other file.
            Err(_) if signed && (NEWEST_VERSION + 1..20).contains(&parser.version) => {
                Err(Error::NewerVersion(parser.version))
            }
            Err(Fault::Cut) if signed => Err(Error::CutHeader),
            Err(_) => Err(Error::NotATrace),
        }
    }

    fn start(&mut self) -> Parsed<()> {
        self.version = self.uint()?;
        if self.version > NEWEST_VERSION {
            return damaged("the version is unknown");
        }
        if self.version >= 6 {
            self.uint()?;
            while let Some(name) = Some(self.name()?).filter(|name| !name.is_empty()) {
                let value = self.name()?;
                self.properties.push((name, value));
            }
        }
        if self.byte()? != 0 {
            return damaged("it does not start with a call");
        }
        self.enter()
    }

    /// The next call in the order in which they returned, and then those that never did.
    pub fn next(&mut self) -> Result<Option<RawCall>, Error> {
        while !self.ended {
            if let Some((call, values)) =
                self.open.pop_if(|it| self.unreturned.contains(&it.0.number))
            {
                self.values -= values;
                return Ok(Some(call));
            }
            match self.event() {
                Ok(None) => {}
                Ok(call) => return Ok(call),
                Err(Fault::Cut) => (self.cut, self.ended) = (true, true),
                Err(Fault::Io(error)) => return Err(Error::Io(error)),
                Err(Fault::Damaged(cause)) => return Err(self.damaged(cause)),
            }
        }
        self.unreturned.extend(self.open.first().map(|it| it.0.number));
        Ok((!self.open.is_empty()).then(|| self.open.remove(0).0))
    }

    pub fn damaged(&self, cause: impl Into<String>) -> Error {
        Error::Damaged { calls: self.entered, cause: cause.into() }
    }

    fn event(&mut self) -> Parsed<Option<RawCall>> {
        self.ended = self.input.fill_buf()?.is_empty();
        if self.ended {
            return Ok(None);
        }
        match self.byte()? {
            0 => self.enter().map(|()| None),
            1 => self.leave().map(Some),
            other => damaged(format!("there is no event of kind {other}")),
        }
    }

    fn enter(&mut self) -> Parsed<()> {
        if self.open.len() >= MOST_OPEN_CALLS {
            return damaged(format!("more than {MOST_OPEN_CALLS} calls are under way at once"));
        }
        let thread = if self.version >= 4 { self.uint()? } else { 0 };
        let signature = self.signature()?;
        let mut call = RawCall {
            number: self.entered,
            thread,
            args: vec![Value::Absent; signature.params],
            signature,
            result: Value::Absent,
            fake: false,
            backtrace: Vec::new(),
        };
        let before = self.values;
        self.details(&mut call)?;
        self.open.push((call, self.values - before));
        self.entered += 1;
        Ok(())
    }

    fn leave(&mut self) -> Parsed<RawCall> {
        let number = self.uint()?;
        let Some(at) = self.open.iter().rposition(|(call, _)| call.number == number) else {
            return damaged(format!("call {number} returns, but is not under way"));
        };
        let ((mut call, own), before) = (self.open.remove(at), self.values);
        let outcome = self.details(&mut call);
        self.values = before - own;
        match outcome {
            Err(Fault::Cut) => (self.cut, self.ended) = (true, true),
            other => other?,
        }
        Ok(call)
    }

    fn details(&mut self, call: &mut RawCall) -> Parsed<()> {
        loop {
            self.count_values(1)?;
            match self.byte()? {
                0 => return Ok(()),
                1 => {
                    let at = self.at_most(MOST_PARAMS, "an argument's position")? as usize;
                    let value = self.value(0)?;
                    if let Some(arg) = call.args.get_mut(at) {
                        *arg = value;
                    }
                }
                2 => call.result = self.value(0)?,
                3 => call.thread = self.uint()?,
                4 => {
                    let count = self.at_most(MOST_FRAMES, "a backtrace's length")?;
                    self.count_values(count)?;
                    call.backtrace = (0..count).map(|_| self.frame()).collect::<Parsed<_>>()?;
                }
                5 => call.fake |= self.uint()? & 1 != 0,
                other => return damaged(format!("there is no detail of kind {other}")),
            }
        }
    }

    fn signature(&mut self) -> Parsed<Rc<Signature>> {
        let id = self.uint()?;
        if let Some(known) = self.functions.get(&id) {
            return Ok(known.clone());
        }
        let name = self.name()?;
        if name.is_empty() || !name.bytes().all(|byte| byte.is_ascii_graphic()) {
            return damaged("a function's name is not one");
        }
        let params = self.at_most(MOST_PARAMS, "a function's number of parameters")?;
        (0..params).try_for_each(|_| self.name().map(drop))?;
        let signature =
            Signature { function: Function::by_name(&name), name, params: params as usize };
        Ok(self.functions.entry(id).or_insert(Rc::new(signature)).clone())
    }

    fn frame(&mut self) -> Parsed<Rc<StackFrame>> {
        let id = self.uint()?;
        if let Some(known) = self.frames.get(&id) {
            return Ok(known.clone());
        }
        let mut frame = StackFrame {
            module: String::new(),
            address: 0,
            function: None,
            file: None,
            line: None,
        };
        loop {
            self.count_table(128)?;
            match self.byte()? {
                0 => return Ok(self.frames.entry(id).or_insert(Rc::new(frame)).clone()),
                1 => frame.module = self.name()?,
                2 => frame.function = Some(self.name()?),
                3 => frame.file = Some(self.name()?),
                4 => frame.line = Some(self.uint()? as u32),
                5 => frame.address = self.uint()?,
                other => return damaged(format!("a stack frame has a detail of kind {other}")),
            }
        }
    }

    fn value(&mut self, depth: u32) -> Parsed<Value> {
        if depth > MOST_NESTING {
            return damaged(format!("values are nested more than {MOST_NESTING} deep"));
        }
        Ok(match self.byte()? {
            0 => Value::Null,
            flag @ (1 | 2) => Value::Int(i64::from(flag) - 1),
            3 => Value::Int((self.uint()? as i64).wrapping_neg()),
            4 => Value::Int(self.uint()? as i64),
            5 => Value::Float(f32::from_le_bytes(self.array()?)),
            6 => Value::Double(f64::from_le_bytes(self.array()?)),
            7 => Value::Text(self.bytes(MOST_BLOB)?),
            8 => Value::Blob(self.bytes(MOST_BLOB)?),
            9 => Value::Int(self.enumerant(depth + 1)?),
            10 => Value::Int(self.mask()? as i64),
            11 => {
                let count = self.uint()?;
                self.values(count, depth)?
            }
            12 => {
                let count = self.structure()?;
                self.values(count, depth)?
            }
            13 => Value::Opaque(self.uint()?),
            // One value for people, and then one for machines.
            14 => {
                self.count_values(2)?;
                self.value(depth + 1).and_then(|_| self.value(depth + 1))?
            }
            15 => {
                let count = self.at_most(MOST_VALUES, "a wide string's length")?;
                let character = |code: u64| char::from_u32(code as u32).unwrap_or('?');
                let text: Parsed<String> = (0..count).map(|_| self.uint().map(character)).collect();
                Value::Text(text?.into_bytes())
            }
            other => return damaged(format!("there is no value of kind {other}")),
        })
    }

    fn values(&mut self, count: u64, depth: u32) -> Parsed<Value> {
        self.count_values(count)?;
        (0..count).map(|_| self.value(depth + 1)).collect::<Parsed<_>>().map(Value::Array)
    }

    fn enumerant(&mut self, depth: u32) -> Parsed<i64> {
        let id = self.uint()?;
        if !self.enums.contains_key(&id) {
            let count = match self.version {
                ..3 => 1,
                _ => self.at_most(MOST_MEMBERS, "an enum's number of values")?,
            };
            let mut last = 0;
            for _ in 0..count {
                last = self.name().and_then(|_| self.value(depth))?.word() as i64;
            }
            self.count_table(32)?;
            self.enums.insert(id, last);
        }
        if self.version < 3 { Ok(self.enums[&id]) } else { Ok(self.value(depth)?.word() as i64) }
    }

    fn mask(&mut self) -> Parsed<u64> {
        let id = self.uint()?;
        if self.masks.insert(id) {
            self.count_table(32)?;
            for _ in 0..self.at_most(MOST_MEMBERS, "a mask's number of bits")? {
                self.name().and_then(|_| self.uint())?;
            }
        }
        self.uint()
    }

    /// Gives the number of its members.
    fn structure(&mut self) -> Parsed<u64> {
        let id = self.uint()?;
        if let Some(&members) = self.structures.get(&id) {
            return Ok(members);
        }
        self.name()?;
        let members = self.at_most(MOST_MEMBERS, "a structure's number of members")?;
        (0..members).try_for_each(|_| self.name().map(drop))?;
        self.structures.insert(id, members);
        Ok(members)
    }

    fn count_values(&mut self, count: u64) -> Parsed<()> {
        self.values = self.values.saturating_add(count);
        match self.values {
            ..=MOST_VALUES => Ok(()),
            _ => damaged(format!("a call has more than {MOST_VALUES} values")),
        }
    }

    fn count_table(&mut self, bytes: u64) -> Parsed<()> {
        self.table_bytes += bytes;
        match self.table_bytes {
            ..=MOST_TABLE_BYTES => Ok(()),
            _ => damaged(format!("its signatures take more than {MOST_TABLE_BYTES} bytes")),
        }
    }

    /// Text that is part of a table.
    fn name(&mut self) -> Parsed<String> {
        let bytes = self.bytes(MOST_NAME)?;
        self.count_table(bytes.len() as u64 + 64)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Memory is taken as the bytes come, so a false length costs nothing.
    fn bytes(&mut self, most: u64) -> Parsed<Vec<u8>> {
        let len = self.at_most(most, "a length")? as usize;
        let mut bytes = Vec::new();
        while bytes.len() < len {
            let ready = self.input.fill_buf()?;
            let part = &ready[..ready.len().min(len - bytes.len())];
            if part.is_empty() {
                return Err(Fault::Cut);
            }
            let short = bytes.capacity() - bytes.len() < part.len();
            let more = bytes.len().max(part.len()).min(len - bytes.len());
            if short && bytes.try_reserve_exact(more).is_err() {
                return damaged(format!("there is no memory for a blob of {len} bytes"));
            }
            bytes.extend_from_slice(part);
            let used = part.len();
            self.input.consume(used);
        }
        Ok(bytes)
    }

    fn at_most(&mut self, most: u64, what: &str) -> Parsed<u64> {
        match self.uint()? {
            number if number <= most => Ok(number),
            number => damaged(format!("{what} is {number}, past the limit of {most}")),
        }
    }

    #[inline]
    fn uint(&mut self) -> Parsed<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        damaged("a number is too long")
    }

    #[inline]
    fn byte(&mut self) -> Parsed<u8> {
        self.array().map(|[byte]| byte)
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        let mut bytes = [0; N];
        self.input.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

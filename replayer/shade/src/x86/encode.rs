//! Encodes the few x86-64 instructions that kernels use (Intel SDM, volume 2, chapter 2).

/// The vector instruction set that code is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Isa {
    Avx2,
    Avx512,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Gpr {
    Rax = 0,
    Rcx = 1,
    Rdx = 2,
    Rsi = 6,
    Rdi = 7,
    R8 = 8,
    R9 = 9,
    R10 = 10,
    R11 = 11,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Address(pub Gpr, pub i32);

/// The operand that can be in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Rm {
    Register(u8),
    /// As large as the instruction's registers.
    Memory(Address),
    /// One word, for every lane.
    Broadcast(Address),
    /// At `rax` plus each lane of a vector register.
    Indexed(u8),
}

/// What an instruction's last source can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Accepts {
    /// Also a broadcast word, in AVX-512.
    Anything,
    Vector,
    Register,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form {
    /// On whole vector registers.
    Full,
    /// As `Full`, but its memory operand is one word.
    Word,
    /// On the low 128 bits.
    Low,
    /// On mask registers; the VEX.L bit.
    Mask(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Code {
    /// 0 for none, then 66, F3.
    prefix: u8,
    /// 1 for 0F, then 0F38, 0F3A.
    map: u8,
    opcode: u8,
    form: Form,
    /// The rest of the opcode, if it takes the destination's usual field.
    extension: Option<u8>,
    pub accepts: Accepts,
}

impl Code {
    const fn new(prefix: u8, map: u8, opcode: u8) -> Code {
        Code { prefix, map, opcode, form: Form::Full, extension: None, accepts: Accepts::Anything }
    }

    pub const fn float(opcode: u8) -> Code {
        Code::new(0, 1, opcode)
    }

    /// The usual encoding of integer instructions. Above 0xff, the high byte is 0x38 or 0x3a.
    pub const fn integer(opcode: u16) -> Code {
        let map = match opcode >> 8 {
            0 => 1,
            0x38 => 2,
            _ => 3,
        };
        Code::new(1, map, opcode as u8)
    }

    /// An instruction on bytes or halves, which cannot broadcast a word.
    pub const fn packed(opcode: u16) -> Code {
        Code { accepts: Accepts::Vector, ..Code::integer(opcode) }
    }

    pub const fn shift(opcode: u16, extension: u8) -> Code {
        Code { extension: Some(extension), accepts: Accepts::Register, ..Code::integer(opcode) }
    }

    pub const fn mask(opcode: u8, length: u8) -> Code {
        Code { form: Form::Mask(length), accepts: Accepts::Register, ..Code::float(opcode) }
    }

    pub const LOAD: Code = Code { accepts: Accepts::Vector, ..Code::float(0x10) };
    pub const STORE: Code = Code::float(0x11);
    pub const BROADCAST: Code =
        Code { form: Form::Word, accepts: Accepts::Register, ..Code::integer(0x3858) };
    pub const GATHER: Code = Code { form: Form::Word, ..Code::integer(0x3890) };
    pub const FIRST_LANE: Code = Code { form: Form::Low, ..Code::integer(0x7e) };
    pub const TRUNCATE_TO_INT: Code = Code::new(2, 1, 0x5b);
    pub const TO_MASK: Code = Code { accepts: Accepts::Register, ..Code::new(2, 2, 0x39) };
    pub const FROM_MASK: Code = Code { accepts: Accepts::Register, ..Code::new(2, 2, 0x38) };
    pub const LOAD_MASK: Code = Code::mask(0x90, 0);
    pub const STORE_MASK: Code = Code::mask(0x91, 0);
    pub const TEST_MASK: Code = Code::mask(0x98, 0);
    pub const TEST_SIGNS: Code = Code::integer(0x380e);
    pub const XOR: Code = Code::integer(0xef);
}

/// An AVX-512 write mask.
#[derive(Clone, Copy, Default)]
pub(super) struct Masking {
    pub register: u8,
    pub zeroes: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Label(usize);

/// The conditions of jumps, by their encodings.
#[derive(Clone, Copy)]
pub(super) enum When {
    Below = 2,
    Zero = 4,

    Negative = 8,
    NotNegative = 9,
}

pub(super) struct Assembler {
    pub isa: Isa,
    bytes: Vec<u8>,
    labels: Vec<usize>,
    /// The ends of the 32-bit distances to labels.
    references: Vec<(usize, Label)>,
}

impl Assembler {
    pub fn new(isa: Isa) -> Assembler {
        Assembler {
            isa,
            bytes: Vec::with_capacity(4096),
            labels: Vec::new(),
            references: Vec::new(),
        }
    }

    pub fn position(&self) -> usize {
        self.bytes.len()
    }

    pub fn raw(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// The ModRM byte and what follows it. A short displacement is multiplied by `scale`.
    fn operand(&mut self, reg: u8, rm: Rm, scale: i32) {
        let reg = (reg & 7) << 3;
        match rm {
            Rm::Register(number) => self.raw(&[0xc0 | reg | number & 7]),
            Rm::Indexed(index) => self.raw(&[reg | 4, (index & 7) << 3]),
            // No base is rsp, rbp, r12 or r13, which would need other forms.
            Rm::Memory(Address(base, offset)) | Rm::Broadcast(Address(base, offset)) => {
                let modrm = reg | base as u8 & 7;
                match i8::try_from(offset / scale) {
                    Ok(short) if offset % scale == 0 => self.raw(&[0x40 | modrm, short as u8]),
                    _ => {
                        self.raw(&[0x80 | modrm]);
                        self.raw(&offset.to_le_bytes());
                    }
                }
            }
        }
    }

    /// The bits of `rm`'s registers that do not fit the ModRM byte: X and B.
    fn high_bits(rm: Rm) -> u8 {
        match rm {
            Rm::Register(number) => number >> 3 & 3,
            Rm::Indexed(index) => index >> 2 & 2,
            Rm::Memory(Address(base, _)) | Rm::Broadcast(Address(base, _)) => base as u8 >> 3,
        }
    }

    pub fn vector(&mut self, code: Code, reg: u8, other: u8, rm: Rm) {
        self.masked(code, reg, other, rm, Masking::default());
    }

    /// `other` is the first source, or 0 if there is none.
    pub fn masked(&mut self, code: Code, reg: u8, other: u8, rm: Rm, masking: Masking) {
        let (reg, other) = code.extension.map_or((reg, other), |extension| (extension, reg));
        let rxb = !((reg >> 3 & 1) << 2 | Self::high_bits(rm)) << 5;
        let source = (!other & 15) << 3 | code.prefix;
        let mut scale = 1;
        match (code.form, self.isa) {
            (Form::Mask(length), _) => self.raw(&[0xc4, rxb | code.map, source | length << 2]),
            (form, Isa::Avx2) => {
                self.raw(&[0xc4, rxb | code.map, source | u8::from(form != Form::Low) << 2]);
            }
            (form, Isa::Avx512) => {
                let broadcast = matches!(rm, Rm::Broadcast(_));
                scale = if broadcast || form != Form::Full { 4 } else { 64 };
                let fifth = if let Rm::Indexed(index) = rm { index } else { other };
                let length = if form == Form::Low { 0 } else { 0x40 };
                let last = u8::from(masking.zeroes) << 7
                    | length
                    | u8::from(broadcast) << 4
                    | (!fifth & 16) >> 1;
                self.raw(&[0x62, rxb | !reg & 16 | code.map, source | 4, last | masking.register]);
            }
        }
        self.raw(&[code.opcode]);
        self.operand(reg, rm, scale);
    }

    /// An instruction on general registers, of 64 bits if `wide`. `reg` may be an opcode extension.
    pub fn scalar(&mut self, opcode: &[u8], wide: bool, reg: u8, rm: Rm) {
        let rex = u8::from(wide) << 3 | (reg >> 3) << 2 | Self::high_bits(rm);
        if rex != 0 {
            self.raw(&[0x40 | rex]);
        }
        self.raw(opcode);
        self.operand(reg, rm, 1);
    }

    /// `opcode reg, [address]` on 64 bits.
    pub fn pointer(&mut self, opcode: u8, reg: Gpr, address: Address) {
        self.scalar(&[opcode], true, reg as u8, Rm::Memory(address));
    }

    /// `opcode /extension rm, immediate` on 32 bits.
    pub fn immediate(&mut self, opcode: u8, extension: u8, rm: Rm, immediate: u32) {
        self.scalar(&[opcode], false, extension, rm);
        self.raw(&immediate.to_le_bytes());
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(0);
        Label(self.labels.len() - 1)
    }

    pub fn bind(&mut self, label: Label) {
        self.labels[label.0] = self.bytes.len();
    }

    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.bind(label);
        label
    }

    fn reference(&mut self, opcode: &[u8], label: Label) {
        self.raw(opcode);
        self.raw(&[0; 4]);
        self.references.push((self.bytes.len(), label));
    }

    pub fn jump(&mut self, label: Label) {
        self.reference(&[0xe9], label);
    }

    pub fn jump_if(&mut self, when: When, label: Label) {
        self.reference(&[0x0f, 0x80 | when as u8], label);
    }

    /// `lea rcx, [label]`
    pub fn address_into_rcx(&mut self, label: Label) {
        self.reference(&[0x48, 0x8d, 0x0d], label);
    }

    pub fn finish(mut self) -> Vec<u8> {
        for (end, label) in self.references {
            let distance = self.labels[label.0].wrapping_sub(end) as u32;
            self.bytes[end - 4..end].copy_from_slice(&distance.to_le_bytes());
        }
        self.bytes
    }
}

pub(super) const MOV: u8 = 0x8b;
pub(super) const MOV_TO: u8 = 0x89;
pub(super) const ADD: u8 = 0x03;
pub(super) const CMP: u8 = 0x3b;
pub(super) const LEA: u8 = 0x8d;
pub(super) const CMOVAE: [u8; 2] = [0x0f, 0x43];
pub(super) const CMOVE: [u8; 2] = [0x0f, 0x44];

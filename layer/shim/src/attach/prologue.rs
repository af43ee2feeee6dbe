//! Moves the first instructions of a function, to make room for a jump.
//!
//! It knows the few x86-64 instructions that dispatch stubs and compiled prologues start with. A general
//! decoder would be several times the size of the rest of the shim.

pub const JUMP_BYTES: usize = 5;
const ENDBR64: [u8; 4] = [0xf3, 0x0f, 0x1e, 0xfa];

/// Indirect calls have to land on an `endbr64`, so that stays where it is.
pub fn first_instruction(function: usize, byte: impl Fn(usize) -> u8) -> usize {
    let is_marked = (function..).zip(ENDBR64).all(|(at, wanted)| byte(at) == wanted);
    function + if is_marked { ENDBR64.len() } else { 0 }
}

/// The displacement to `to` from an instruction that ends at `end`.
fn displacement(end: usize, to: usize) -> Option<[u8; 4]> {
    i32::try_from(to.wrapping_sub(end) as i64).ok().map(i32::to_le_bytes)
}

pub fn jump(from: usize, to: usize) -> Option<[u8; JUMP_BYTES]> {
    displacement(from + JUMP_BYTES, to).map(|[a, b, c, d]| [0xe9, a, b, c, d])
}

struct Instruction {
    len: usize,
    /// Where it has a 32-bit displacement from its end.
    relative: Option<usize>,
    /// The next instruction does not follow from it, and may be another function's.
    is_last: bool,
}

fn decode(byte: impl Fn(usize) -> u8) -> Option<Instruction> {
    let prefixes = (0..3).take_while(|&at| matches!(byte(at), 0x64 | 0x65)).count();
    let rex = Some(byte(prefixes)).filter(|rex| rex & 0xf0 == 0x40);
    let at = prefixes + usize::from(rex.is_some());
    let plain = |len: usize| Some(Instruction { len: at + len, relative: None, is_last: false });
    let branch = |opcode: usize, is_last: bool| {
        Some(Instruction { len: at + opcode + 4, relative: Some(at + opcode), is_last })
    };
    let immediate = match byte(at) {
        // push, pop and nop; mov of an immediate.
        0x50..=0x5f | 0x90 => return plain(1),
        0xb8..=0xbf => return plain(if rex.is_some_and(|rex| rex & 8 != 0) { 9 } else { 5 }),
        // call, jmp and the conditional jumps.
        0xe8 => return branch(1, false),
        0xe9 => return branch(1, true),
        0x0f if byte(at + 1) & 0xf0 == 0x80 => return branch(2, false),
        // Arithmetic, movsxd, test, mov, lea and the indirect branches, each with a ModRM byte.
        opcode @ ..=0x3f if opcode & 4 == 0 => 0,
        0x63 | 0x84 | 0x85 | 0x88..=0x8b | 0x8d | 0xff => 0,
        0x80 | 0x83 => 1,
        0x81 | 0xc7 => 4,
        _ => return None,
    };
    let (mode, operation, base) = (byte(at + 1) >> 6, byte(at + 1) >> 3 & 7, byte(at + 1) & 7);
    let has_index = mode != 3 && base == 4;
    let offset = match mode {
        0 if base == 5 || has_index && byte(at + 2) & 7 == 5 => 4,
        1 => 1,
        2 => 4,
        _ => 0,
    };
    Some(Instruction {
        len: at + 2 + usize::from(has_index) + offset + immediate,
        relative: (mode == 0 && base == 5).then_some(at + 2),
        is_last: byte(at) == 0xff && operation == 4,
    })
}

/// Code to run at `to` that does what the first instructions at `from` do, and then goes on after them.
pub fn relocate(from: usize, to: usize, byte: impl Fn(usize) -> u8) -> Option<Vec<u8>> {
    let (mut at, mut code) = (from, Vec::new());
    while at < from + JUMP_BYTES {
        // A short conditional jump becomes a long one.
        if let opcode @ 0x70..=0x7f = byte(at) {
            let target = (at + 2).wrapping_add_signed((byte(at + 1) as i8).into());
            (!(from..from + JUMP_BYTES).contains(&target)).then_some(())?;
            code.extend([0x0f, opcode + 0x10]);
            code.extend(displacement(to + code.len() + 4, target)?);
            at += 2;
            continue;
        }
        let Instruction { len, relative, is_last } = decode(|offset| byte(at + offset))?;
        let mut bytes: Vec<u8> = (at..at + len).map(&byte).collect();
        if let Some(field) = relative.and_then(|offset| bytes[offset..].first_chunk_mut()) {
            let target = (at + len).wrapping_add_signed(i32::from_le_bytes(*field) as isize);
            *field = displacement(to + code.len() + len, target)?;
        }
        code.extend(bytes);
        at += len;
        (!is_last || at >= from + JUMP_BYTES).then_some(())?;
    }
    code.extend(jump(to + code.len(), at)?);
    Some(code)
}

#[test]
fn moved_instructions_keep_their_targets() {
    let moved = |code: &[u8]| relocate(0x1000, 0x2000, |at| code[at - 0x1000]);
    // mov rax, [rip + 0x10]
    assert_eq!(
        moved(&[0x48, 0x8b, 5, 0x10, 0, 0, 0]).unwrap(),
        [0x48, 0x8b, 5, 0x10, 0xf0, 0xff, 0xff, 0xe9, 0xfb, 0xef, 0xff, 0xff]
    );
    // test rdi, rdi; je +0x20
    assert_eq!(
        moved(&[0x48, 0x85, 0xff, 0x74, 0x20]).unwrap()[3..9],
        [0x0f, 0x84, 0x1c, 0xf0, 0xff, 0xff]
    );
    // mov rax, fs:[0x28]
    assert_eq!(moved(&[0x64, 0x48, 0x8b, 4, 0x25, 0x28, 0, 0, 0]).unwrap().len(), 9 + JUMP_BYTES);
    // Too short for the jump: xor eax, eax; ret. And jmp rax.
    assert_eq!(moved(&[0x31, 0xc0, 0xc3]), None);
    assert_eq!(moved(&[0xff, 0xe0]), None);
}

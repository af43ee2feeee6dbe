//! Joins the shaders of one stage.

use crate::error::{Result, invalid};
use crate::tree::{LayoutList, Storage, Variable};
use crate::types::{Field, Struct, Type};
use crate::{Layout, Primitive, Shader, StageKind};
use rustc_hash::FxHashMap;

const MAX_SHARED_BYTES: u64 = 1 << 20;
const MAX_INTERFACE_WORDS: u64 = 8192;
const MAX_INVOCATIONS: u64 = 2048;
const MAX_EMITTED_VERTICES: u32 = 4096;

pub(crate) struct Unit<'a> {
    pub kind: StageKind,
    pub shaders: Vec<&'a Shader>,
    pub globals: Vec<Variable>,
    /// For each variable of each shader, its index among the globals.
    pub global_of: Vec<Vec<Option<usize>>>,
    /// The functions that have bodies, by name. A function is a shader and an index in it.
    definitions: FxHashMap<&'a str, Vec<(usize, usize)>>,
    pub main: (usize, usize),
    pub layout: Layout,
}

/// Variables that are one and the same have equal identities.
pub(super) fn identity(variable: &Variable) -> (Storage, bool, String) {
    (variable.qualifiers.storage, variable.block.is_some(), variable.name.clone())
}

/// The one type that two declarations can have. A length that is only implied can grow.
fn common_type(a: (&Type, bool), b: (&Type, bool)) -> Option<Type> {
    match (a.0, b.0) {
        _ if a.0 == b.0 => Some(a.0.clone()),
        (Type::Array(x, m), Type::Array(y, n)) => {
            let length = match (a.1, b.1) {
                (true, true) => *m.max(n),
                (true, false) => *n,
                (false, true) => *m,
                (false, false) => return None,
            };
            Some(common_type((x, a.1), (y, b.1))?.array(length))
        }
        (Type::Struct(x), Type::Struct(y))
            if x.name == y.name && x.fields.len() == y.fields.len() && (a.1 || b.1) =>
        {
            let field = |(x, y): (&Field, &Field)| {
                // Only a block's own members can lack a length, and not those of its structures.
                (x.name == y.name && x.ty.innermost() == y.ty.innermost()).then_some(())?;
                Some(Field { ty: common_type((&x.ty, a.1), (&y.ty, b.1))?, ..x.clone() })
            };
            let fields = x.fields.iter().zip(&y.fields).map(field).collect::<Option<_>>()?;
            Some(Type::Struct(Struct::new(x.name.clone(), fields)))
        }
        _ => None,
    }
}

/// Whether every index that is valid for `part` is valid for `whole`.
fn covers(whole: &Type, part: &Type, exactly: bool) -> bool {
    match (whole, part) {
        _ if whole == part => true,
        _ if exactly => false,
        (Type::Array(x, m), Type::Array(y, n)) => m >= n && covers(x, y, false),
        (Type::Struct(x), Type::Struct(y)) => {
            x.fields.iter().zip(&y.fields).all(|(x, y)| covers(&x.ty, &y.ty, false))
        }
        _ => true,
    }
}

/// Adds what another declaration says about a variable.
pub(super) fn merge(known: &mut Variable, other: &Variable, per_vertex: bool) -> Result<()> {
    let name = &other.name;
    let ty = common_type((&known.ty, known.implicit_length), (&other.ty, other.implicit_length));
    let fits = |ty: &Type| {
        let fits = |it: &Variable| {
            (per_vertex && it.implicit_length) || covers(ty, &it.ty, !it.implicit_length)
        };
        fits(known) && fits(other) && ty.words() <= 1 << 24
    };
    let Some(ty) = ty.filter(fits) else {
        invalid!(0, "`{name}` is declared as both {} and {}", known.ty, other.ty)
    };
    if known.value.is_some() && other.value.is_some() && known.value != other.value {
        invalid!(0, "`{name}` has two different initializers");
    }
    let (ours, theirs) = (&mut known.qualifiers, &other.qualifiers);
    for (key, value) in theirs.layout.0.iter().filter(|it| !other.is_built_in() || it.0 != "stream")
    {
        if ours.layout.get(key).is_some_and(|old| old != *value) {
            invalid!(0, "`{name}` is declared with two values of `{key}`");
        }
    }
    ours.layout.extend(&theirs.layout);
    ours.interpolation = ours.interpolation.or(theirs.interpolation);
    known.ty = ty;
    known.value = known.value.take().or_else(|| other.value.clone());
    known.implicit_length &= other.implicit_length;
    known.used |= other.used;
    known.assigned |= other.assigned;
    Ok(())
}

impl<'a> Unit<'a> {
    pub fn new(kind: StageKind, shaders: Vec<&'a Shader>) -> Result<Unit<'a>> {
        let (globals, global_of) = join_globals(kind, &shaders)?;
        let is_interface =
            |it: &&Variable| matches!(it.qualifiers.storage, Storage::In | Storage::Out);
        if globals.iter().filter(is_interface).map(|it| u64::from(it.ty.words())).sum::<u64>()
            > MAX_INTERFACE_WORDS
        {
            invalid!(0, "the {kind:?} stage's inputs and outputs are too large");
        }
        let mut definitions: FxHashMap<&str, Vec<(usize, usize)>> = FxHashMap::default();
        for (at, shader) in shaders.iter().enumerate() {
            for (index, function) in
                shader.functions.iter().enumerate().filter(|it| it.1.body.is_some())
            {
                let known = definitions.entry(&function.name).or_default();
                if known.iter().any(|&(at, index)| {
                    shaders[at].functions[index].signature.takes_the_same(&function.signature)
                }) {
                    invalid!(0, "`{}` is defined in two shaders", function.name);
                }
                known.push((at, index));
            }
        }
        let Some(&[main]) = definitions.get("main").map(Vec::as_slice) else {
            invalid!(0, "the {kind:?} stage has no `main`")
        };
        let layout = stage_layout(kind, &shaders, &globals)?;
        Ok(Unit { kind, shaders, globals, global_of, definitions, main, layout })
    }

    /// The function with a body that a shader's function stands for.
    pub fn definition(&self, shader: usize, index: usize) -> Option<(usize, usize)> {
        let wanted = &self.shaders[shader].functions[index];
        if wanted.body.is_some() {
            return Some((shader, index));
        }
        let matches = |&(at, index): &(usize, usize)| {
            self.shaders[at].functions[index].signature == wanted.signature
        };
        self.definitions.get(&*wanted.name)?.iter().copied().find(matches)
    }

    pub fn with_storage(&self, storage: Storage) -> impl Iterator<Item = &Variable> {
        self.globals.iter().filter(move |variable| variable.qualifiers.storage == storage)
    }
}

type Indices = Vec<Vec<Option<usize>>>;

fn join_globals(kind: StageKind, shaders: &[&Shader]) -> Result<(Vec<Variable>, Indices)> {
    let (mut globals, mut known) = (Vec::<Variable>::new(), FxHashMap::default());
    let mut join = |variable: &Variable| {
        let storage = variable.qualifiers.storage;
        // Constants have been folded, and are a shader's own.
        if storage == Storage::Local || (storage == Storage::Global && variable.value.is_some()) {
            return Ok(None);
        }
        let index = *known.entry(identity(variable)).or_insert(globals.len());
        match globals.get_mut(index) {
            Some(known) => {
                merge(known, variable, kind == StageKind::Geometry && storage == Storage::In)?
            }
            None => globals.push(variable.clone()),
        }
        Ok(Some(index))
    };
    let indices = shaders.iter().map(|shader| shader.variables.iter().map(&mut join).collect());
    let indices = indices.collect::<Result<_>>()?;
    Ok((globals, indices))
}

/// The one value that the shaders which say anything agree on.
fn agreed<T: PartialEq>(
    shaders: &[&Shader],
    what: &str,
    get: impl Fn(&Shader) -> Option<T>,
) -> Result<Option<T>> {
    let mut values = shaders.iter().filter_map(|shader| get(shader));
    let first = values.next();
    if values.any(|value| Some(value) != first) {
        invalid!(0, "the shaders disagree about {what}");
    }
    Ok(first)
}

fn stage_layout(kind: StageKind, shaders: &[&Shader], globals: &[Variable]) -> Result<Layout> {
    Ok(match kind {
        StageKind::Vertex => Layout::Vertex,
        StageKind::Geometry => {
            let input =
                agreed(shaders, "the input primitive", |it| Primitive::input(&it.input_layout))?;
            let output =
                agreed(shaders, "the output primitive", |it| Primitive::output(&it.output_layout))?;
            let most = agreed(shaders, "max_vertices", |it| it.output_layout.get("max_vertices"))?;
            let invocations =
                agreed(shaders, "invocations", |it| it.input_layout.get("invocations"))?;
            match (input, output, most, invocations.unwrap_or(1)) {
                (
                    Some(input),
                    Some(output),
                    Some(max_vertices @ ..=MAX_EMITTED_VERTICES),
                    invocations @ 1..=128,
                ) => Layout::Geometry { input, output, max_vertices, invocations },
                _ => invalid!(
                    0,
                    "a geometry shader needs its primitives, and max_vertices within the limit"
                ),
            }
        }
        StageKind::Fragment => {
            let position = globals.iter().find(|variable| variable.name == "gl_FragCoord");
            let has = |layout: &LayoutList, name| layout.get(name).is_some();
            let flag = |name| position.is_some_and(|it| has(&it.qualifiers.layout, name));
            Layout::Fragment {
                origin_upper_left: flag("origin_upper_left"),
                pixel_center_integer: flag("pixel_center_integer"),
                early_tests: shaders.iter().any(|it| has(&it.input_layout, "early_fragment_tests")),
            }
        }
        StageKind::Compute => {
            let size = agreed(shaders, "the local size", Shader::local_size)?;
            let count = |size: &[u32; 3]| size.iter().map(|&axis| u64::from(axis)).product::<u64>();
            let shared = globals.iter().filter(|it| it.qualifiers.storage == Storage::Shared);
            let shared_bytes: u64 = shared.map(|variable| 4 * u64::from(variable.ty.words())).sum();
            match size.filter(|size| (1..=MAX_INVOCATIONS).contains(&count(size))) {
                Some(local_size) if shared_bytes <= MAX_SHARED_BYTES => {
                    Layout::Compute { local_size, shared_bytes: shared_bytes as u32 }
                }
                _ => invalid!(
                    0,
                    "a compute shader needs a local size and shared variables within the limits"
                ),
            }
        }
    })
}

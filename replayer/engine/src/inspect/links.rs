//! The bindings of a draw: each chain from a shader to its data, with that data decoded.

use super::data::{self, Page};
use super::{Item, ObjectName, Tone};
use gltape_api::sizes::index_bytes;
use gltape_check::{BlockBinding, DrawBindings, Finding, Input, SamplerBinding};
use gltape_event::draw::Draw;
use gltape_event::{Blobs, Call, Pointer};
use gltape_state::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// How many vertices, indices and array elements are decoded at the start and at the end.
const HEAD: u64 = 24;
const TAIL: u64 = 4;
const MOST_MEMBERS: usize = 512;
const MOST_BLOCK_BYTES: u64 = 256 << 10;

/// A call with all that it can read.
pub(super) struct Scene<'a> {
    pub number: u64,
    pub call: &'a Call<'a>,
    pub context: &'a Context,
    pub objects: &'a Objects,
    pub blobs: &'a dyn Blobs,
    /// By address.
    pub client: &'a [(u64, Vec<u8>)],
}

/// A line for the first and the last few of a range.
fn sampled(range: Range<u64>, line: impl Fn(u64) -> Item) -> Vec<Item> {
    let skipped = range.start.saturating_add(HEAD)..range.end.saturating_sub(TAIL);
    if skipped.is_empty() {
        return range.map(line).collect();
    }
    let gap = Item::remark(format!("... {} more", skipped.end - skipped.start));
    (range.start..skipped.start)
        .map(&line)
        .chain([gap])
        .chain((skipped.end..range.end).map(&line))
        .collect()
}

fn name_of(value: Value) -> Option<ObjectName> {
    if let Value::Object(named) = value {
        Some(ObjectName(named)).filter(|it| it.0.name != 0)
    } else {
        None
    }
}

fn absent(label: String, why: &str) -> Item {
    Item { tone: Tone::Faint, ..Item::new(label, why) }
}

fn why_absent(page: &Page, end: u64) -> &'static str {
    match page.needs_replay {
        _ if end > page.size => "past the end of the buffer",
        true => "written by the GPU: open the buffer to replay it",
        false => "never written",
    }
}

impl Scene<'_> {
    /// Bytes of a buffer, or else of the program's memory.
    fn read(&self, buffer: Option<&Buffer>, at: u64, len: usize) -> Result<Vec<u8>, &'static str> {
        let end = at.saturating_add(len as u64);
        let Some(buffer) = buffer else {
            let within = |(address, bytes): &(u64, Vec<u8>)| {
                Some(bytes.get(at.checked_sub(*address)? as usize..)?.get(..len)?.to_vec())
            };
            return self.client.iter().find_map(within).ok_or("not in the trace");
        };
        let page = Page::of(buffer, at..end, self.blobs);
        page.get(at, len).ok_or_else(|| why_absent(&page, end))
    }

    fn indices(&self, bindings: &DrawBindings, item: &mut Item) -> Option<()> {
        let (indices, run) = (bindings.indices.as_ref()?, Draw::of(self.call)?.runs().next());
        let (each, buffer) =
            (index_bytes(indices.ty)?, indices.buffer.and_then(|key| self.objects.get(key)));
        let named = self.objects.named::<BufferKey>(*indices.buffer);
        item.value = if buffer.is_some() {
            format!("→ {named}")
        } else {
            "→ the program's memory".to_owned()
        };
        (item.call, item.object) = (indices.buffer.by.call(), name_of(named));
        let run = run?;
        let line = |n: u64| {
            let bytes = match run.indices {
                Pointer::Address(offset) => self.read(
                    buffer.map(|it| &**it),
                    offset.saturating_add(n * each),
                    each as usize,
                ),
                Pointer::Data(blob) => blob
                    .bytes
                    .chunks_exact(each as usize)
                    .nth(n as usize)
                    .map(<[u8]>::to_vec)
                    .ok_or("not in the trace"),
                _ => Err("not in the trace"),
            };
            bytes.map_or_else(
                |why| absent(format!("[{n}]"), why),
                |it| Item::new(format!("[{n}]"), data::word(&it)),
            )
        };
        item.children.push(Item::new("values", "").with(sampled(0..run.count.max(0) as u64, line)));
        Some(())
    }

    fn input(&self, (it, fetched): &(Input, Option<Range<i64>>), item: &mut Item) {
        let (source, format) = (it.binding.source, *it.array.format);
        item.label = it
            .variable
            .map_or_else(|| format!("{} array", it.attribute), |it| format!("in {}", it.1.name));
        let attribute =
            if it.variable.is_some() { format!("→ {} ", it.attribute) } else { String::new() };
        if !*it.array.enabled {
            let current = self.context.current.get(it.attribute);
            (item.value, item.call) =
                (format!("{attribute}→ disabled, so {}", current.to_value()), current.by.call());
            return;
        }
        let binding = if it.attribute.is_generic() {
            format!("→ binding {} ", it.array.binding.slot())
        } else {
            String::new()
        };
        let named = self.objects.named::<BufferKey>(source.buffer);
        let end = match it.buffer {
            Some(_) => named.to_string(),
            None if source.client && source.offset != 0 => "the program's memory".to_owned(),
            None => "no buffer".to_owned(),
        };
        (item.value, item.call, item.object) =
            (format!("{attribute}{binding}→ {end}"), source.by.call(), name_of(named));
        let Some(fetched) = fetched else { return };
        let (stride, start) = (i64::from(source.stride), it.start());
        let element = |offset: i64| {
            offset.saturating_sub(start).checked_div(stride).unwrap_or(0).max(0) as u64
        };
        let elements =
            element(fetched.start)..element(fetched.end.saturating_sub(format.bytes().into())) + 1;
        let line = |n: u64| {
            let at = (start as u64).saturating_add(n.saturating_mul(stride as u64));
            let bytes = self.read(it.buffer.map(|it| &**it.1), at, format.bytes() as usize);
            bytes.map_or_else(
                |why| absent(format!("[{n}]"), why),
                |it| Item::new(format!("[{n}]"), data::vertex(format, &it)),
            )
        };
        item.children.push(Item::new("values", "").with(sampled(elements, line)).opened());
    }

    fn members(&self, it: &BlockBinding) -> Option<Vec<Item>> {
        let reflection = &self.objects.get(it.program)?.executable.as_ref()?.reflection;
        let (blocks, variables) = match it.target {
            IndexedTarget::Storage => (&reflection.storage_blocks, &reflection.buffer_variables),
            _ => (&reflection.uniform_blocks, &reflection.uniforms),
        };
        // The members of an array of blocks are listed for only one of them.
        let stem = |name: &'_ str| name.split('[').next().map(str::to_owned);
        let is_member = |variable: &&gltape_event::Variable| match it.name {
            Some(name) => blocks
                .get(variable.block as usize)
                .is_some_and(|block| stem(&block.name) == stem(name)),
            None => reflection
                .atomic_buffers
                .get(variable.atomic_buffer as usize)
                .is_some_and(|own| own.binding == *it.point),
        };
        let mut members: Vec<_> = variables.iter().filter(is_member).collect();
        members.sort_by_key(|member| member.offset);
        let more = members.len().saturating_sub(MOST_MEMBERS);
        let held = it.held();
        let page = Page::of(
            it.buffer?.1,
            held.start..held.end.min(held.start.saturating_add(MOST_BLOCK_BYTES)),
            self.blobs,
        );
        let value =
            |member: &gltape_event::Variable, element: u64, label: String| match data::member(
                member,
                element,
                &|at, len| page.get(held.start.checked_add(at)?, len),
            ) {
                (Some(text), _) => Item::new(label, text),
                (None, end) if end > held.end - held.start => Item {
                    tone: Tone::Broken(super::Level::Undefined),
                    ..Item::new(label, "outside the bound range")
                },
                (None, MOST_BLOCK_BYTES..) => absent(label, "too far in: open the buffer"),
                (None, _) => absent(label, why_absent(&page, 0)),
            };
        let item = |member: &gltape_event::Variable| {
            let room = (held.end - held.start).saturating_sub(member.offset.max(0) as u64);
            let count = if member.size > 0 {
                member.size as u64
            } else {
                room / member.array_stride.max(1) as u64
            };
            match member.name.strip_suffix("[0]") {
                Some(name) => Item::new(name, format!("{count} elements"))
                    .with(sampled(0..count, |n| value(member, n, format!("[{n}]")))),
                None => value(member, 0, member.name.clone()),
            }
        };
        let rest = (more > 0).then(|| Item::remark(format!("... {more} more")));
        Some(members.into_iter().take(MOST_MEMBERS).map(item).chain(rest).collect())
    }

    fn block(&self, it: &BlockBinding, item: &mut Item) {
        let (named, held) = (self.objects.named::<BufferKey>(it.range.buffer), it.held());
        let end = match it.buffer {
            Some(_) => format!("{named}, {} bytes at {}", held.end - held.start, held.start),
            None => "no buffer".to_owned(),
        };
        item.label = it.name.map_or("atomic counters".to_owned(), |name| format!("block {name}"));
        (item.value, item.call, item.object) =
            (format!("→ {} → {end}", it.place()), it.range.by.call(), name_of(named));
        item.children.extend(
            self.members(it).map(|members| Item::new("members", "").with(members).opened()),
        );
    }

    fn sampler(&self, it: &SamplerBinding, item: &mut Item) {
        let named = self.objects.named(*it.key);
        item.label = it.variable.map_or("texturing".to_owned(), |it| format!("sampler {}", it.1));
        (item.value, item.call, item.object) =
            (format!("→ unit {} → {named}", *it.unit), it.key.by.call(), name_of(named));
    }

    fn programs(&self) -> impl Iterator<Item = Item> {
        let compute = crate::calls::is_dispatch(self.call.function);
        self.context.programs(self.objects, compute).map(|(key, program, executable)| {
            let listed = executable
                .reflection
                .uniforms
                .iter()
                .enumerate()
                .filter(|(_, it)| !it.locations.is_empty());
            let uniforms = listed.map(|(index, it)| {
                let values = program.uniforms.values(executable, index);
                let item = match &values[..] {
                    [only] => Item::new(&it.name, only),
                    all => Item::new(
                        it.name.trim_end_matches("[0]"),
                        format!("{} elements", all.len()),
                    )
                    .with(
                        all.iter().enumerate().map(|(n, value)| Item::new(format!("[{n}]"), value)),
                    ),
                };
                item.at(program.uniforms.origin(index).call())
            });
            let named = self.objects.named(key);
            Item { object: name_of(named.clone()), ..Item::new(named, "") }
                .at(self.context.program.by.call())
                .with(uniforms)
        })
    }

    fn framebuffer(&self) -> Option<Item> {
        let binding = self.context.draw_framebuffer;
        let attachments = self.objects.get(*binding)?.attachments().map(|(point, it)| {
            let named = it.named(self.objects);
            let value = format!("→ {named}, {}", it.image(self.objects).to_value());
            Item { object: name_of(named), ..Item::new(point.to_value(), value).at(it.by.call()) }
        });
        let named = self.objects.named(*binding);
        let item =
            Item { object: name_of(named.clone()), ..Item::new("target", format!("→ {named}")) };
        Some(item.at(binding.by.call()).with(attachments))
    }

    /// Each finding goes under the link that it names, or else on top.
    pub fn items(
        &self,
        findings: &[Finding],
        first_made: &dyn Fn(&Finding) -> bool,
        texts: &BTreeMap<u64, String>,
    ) -> Vec<Item> {
        let bindings = DrawBindings::resolve(self.context, self.objects, self.call, self.blobs);
        let nodes = bindings.describe(self.context, self.objects);
        let mut links: Vec<Item> =
            nodes.into_iter().map(|node| Item::of_node(node, self.number)).collect();
        let titles: Vec<String> = links.iter().map(|link| link.label.clone()).collect();
        let first =
            links.len() - bindings.inputs.len() - bindings.blocks.len() - bindings.samplers.len();
        links.first_mut().and_then(|item| self.indices(&bindings, item));
        let mut rest = links[first..].iter_mut();
        bindings.inputs.iter().zip(&mut rest).for_each(|(it, item)| self.input(it, item));
        bindings.blocks.iter().zip(&mut rest).for_each(|(it, item)| self.block(it, item));
        bindings.samplers.iter().zip(&mut rest).for_each(|(it, item)| self.sampler(it, item));
        let mut items = Vec::new();
        for finding in findings {
            let about_indices = |title: &str| {
                title == "indices"
                    && (finding.rule.contains("index") || finding.rule.contains("indices"))
            };
            let link = titles.iter().position(|title| {
                about_indices(title) || (title.contains(' ') && finding.message.contains(title))
            });
            // A hint that is made at every draw must not push the other links out of view.
            let is_loud = finding.level < super::Level::Hint || first_made(finding);
            let item = finding_item(finding, texts, is_loud);
            match link.map(|at| &mut links[at]) {
                Some(link) => {
                    link.tone = if let Tone::Broken(_) = link.tone { link.tone } else { item.tone };
                    link.open |= is_loud;
                    link.children.insert(0, item);
                }
                None => items.push(item),
            }
        }
        if !DrawBindings::applies_to(self.call) && !crate::calls::is_draw(self.call.function) {
            items.push(Item::remark("This call draws nothing. A draw here would use:"));
        }
        items.into_iter().chain(self.programs()).chain(links).chain(self.framebuffer()).collect()
    }
}

/// If it `is_loud`, the cursor starts on the first call that set the mistake up.
pub(super) fn finding_item(
    finding: &Finding,
    texts: &BTreeMap<u64, String>,
    is_loud: bool,
) -> Item {
    let mut details = Item::of_finding(finding, texts);
    let cause = details.iter_mut().find(|it| it.call.is_some_and(|call| call != finding.call));
    let notable = cause.map(|cause| cause.notable = is_loud).is_none() && is_loud;
    let headline = Item::new(format!("{}[{}]", finding.level, finding.rule), "");
    Item { tone: Tone::Broken(finding.level), notable, ..headline }.with(details).opened()
}

//! Stores the driver's own answers after a call, unseen by the program.

use crate::process::Sink;
use gltape_api::sizes::values_of;
use gltape_api::{Id, Size};
use gltape_driver::Driver;
use gltape_event::{Arg, Audit, Call, Event, OwnedCall};

/// A `glGet` or `glIs` function, and its arguments but for the pointer to the answer.
pub type Probe = (Id, Vec<u32>);

pub fn after(driver: &mut Driver, call: &Call, error: u32, sink: Sink) {
    sink.put(Event::Audit(Audit::Error(error)));
    driver.quietly(|driver| {
        let probes = crate::probes::after(call);
        driver.drop_errors();
        for (id, args) in probes.into_iter().filter(|(id, _)| driver.offers(*id)) {
            let answered = ask(driver, id, &args);
            // A question that the context does not take is left out.
            if !driver.drop_errors() {
                sink.put(Event::Audit(Audit::Probe(&answered.as_call())));
            }
        }
    });
}

fn ask(driver: &Driver, id: Id, args: &[u32]) -> OwnedCall {
    let mut words: Vec<u64> = args.iter().map(|&arg| arg.into()).collect();
    let mut all: Vec<Arg> = words.iter().map(|&word| Arg::Word(word)).collect();
    let Some(param) = id.function().params.get(args.len()) else {
        all.push(Arg::Word(driver.run(id, &words)));
        return OwnedCall::new(id, all);
    };
    let mut answer = [0u64; 32];
    words.push(answer.as_mut_ptr() as u64);
    // SAFETY: probes ask for short answers, and the longest is a matrix of doubles.
    unsafe { driver.entries.call(id, &words) };
    let count = match param.pointee.map(|pointee| pointee.size) {
        Some(Size::ByName(pname)) => values_of(args[usize::from(pname)]) as usize,
        Some(Size::Fixed(count)) => count.into(),
        // The rest of the room is left at zero.
        _ => 16,
    };
    let bytes = answer.iter().flat_map(|word| word.to_le_bytes()).take(count * param.ty.bytes());
    all.push(Arg::Data(bytes.collect(), None));
    OwnedCall::new(id, all)
}

//! With no observer, the model leaves out the calls of a display list that later ones undo.

use crate::*;
use gltape_api::constants::*;

#[test]
fn a_list_leaves_the_same_state_whether_or_not_it_is_watched() {
    let mut seed = 1u32;
    let mut random = || {
        seed = seed.wrapping_mul(1664525).wrapping_add(1013904223);
        seed >> 16
    };
    let mut watched = Session::new(Api::Compatibility, 33, Options::default());
    let mut alone = watched.state.clone();
    for round in 0..200 {
        let list = 1 + round % 3;
        let mut calls = vec![call!(glNewList(list, GL_COMPILE))];
        calls.extend((0..40).map(|_| {
            let x = random() as f32;
            match random() % 24 {
                0 => call!(glBegin(GL_TRIANGLES)),
                1 => call!(glEnd()),
                2 => call!(glEnable(GL_COLOR_MATERIAL)),
                3 => call!(glDisable(GL_COLOR_MATERIAL)),
                4 => call!(glMaterialfv(GL_FRONT, GL_DIFFUSE, [x; 4])),
                5 => call!(glPushAttrib(GL_CURRENT_BIT)),
                6 => call!(glPopAttrib()),
                7 => call!(glCallList(list + 1)),
                8..=9 => call!(glMultiTexCoord2f(GL_TEXTURE0 + random() % 2, x, x)),
                10..=11 => call!(glVertexAttrib1f(random() % 2, x)),
                12..=13 => call!(glTexCoord1f(x)),
                14..=16 => call!(glColor3f(x, x, x)),
                17..=18 => call!(glColor4f(x, x, x, x)),
                19..=20 => call!(glNormal3f(x, x, x)),
                _ => call!(glVertex2f(x, x)),
            }
        }));
        calls.extend([call!(glEndList()), call!(glCallList(list)), call!(glEnd())]);
        for call in calls {
            alone.apply(watched.stamp, Event::Call(&call.as_call()));
            watched.run([call]);
            assert!(alone.errors().eq(watched.state.errors()), "round {round}");
        }
        assert!(alone.snapshot() == watched.state.snapshot(), "round {round}");
    }
}

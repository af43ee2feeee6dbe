//! Which vertices make up each primitive (OpenGL 4.6 compatibility profile, section 10.1).

use gltape_glsl::Primitive;

/// In the order of `GL_POINTS` to `GL_TRIANGLE_STRIP_ADJACENCY`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Points,
    Lines,
    LineLoop,
    LineStrip,
    Triangles,
    TriangleStrip,
    TriangleFan,
    Quads,
    QuadStrip,
    Polygon,
    LinesAdjacency,
    LineStripAdjacency,
    TrianglesAdjacency,
    TriangleStripAdjacency,
}

impl Mode {
    pub fn from_gl(mode: u32) -> Option<Mode> {
        use Mode::*;
        #[rustfmt::skip]
        const ALL: [Mode; 14] = [
            Points, Lines, LineLoop, LineStrip, Triangles, TriangleStrip, TriangleFan, Quads, QuadStrip,
            Polygon, LinesAdjacency, LineStripAdjacency, TrianglesAdjacency, TriangleStripAdjacency,
        ];
        ALL.get(mode as usize).copied()
    }

    /// Quadrilaterals and polygons are cut into triangles.
    pub fn primitive(self) -> Primitive {
        match self {
            Mode::Points => Primitive::Points,
            Mode::Lines | Mode::LineLoop | Mode::LineStrip => Primitive::Lines,
            Mode::LinesAdjacency | Mode::LineStripAdjacency => Primitive::LinesAdjacency,
            Mode::TrianglesAdjacency | Mode::TriangleStripAdjacency => {
                Primitive::TrianglesAdjacency
            }
            _ => Primitive::Triangles,
        }
    }

    /// The number of primitives that a run of vertices makes.
    pub fn count(self, vertices: u32) -> u32 {
        match self {
            Mode::Points => vertices,
            Mode::Lines => vertices / 2,
            Mode::LineLoop if vertices > 1 => vertices,
            Mode::LineLoop | Mode::LineStrip => vertices.saturating_sub(1),
            Mode::Triangles => vertices / 3,
            Mode::TriangleStrip | Mode::TriangleFan | Mode::Polygon => vertices.saturating_sub(2),
            Mode::Quads => vertices / 4 * 2,
            Mode::QuadStrip => (vertices & !1).saturating_sub(2),
            Mode::LinesAdjacency => vertices / 4,
            Mode::LineStripAdjacency => vertices.saturating_sub(3),
            Mode::TrianglesAdjacency => vertices / 6,
            Mode::TriangleStripAdjacency => vertices.saturating_sub(4) / 2,
        }
    }

    /// The positions in a run of `vertices` of the corners of primitive `n`. The provoking vertex is
    /// put first if `first`, else last.
    #[inline]
    pub fn corners(self, n: u32, vertices: u32, first: bool) -> [u32; 6] {
        let three = |base: u32, [a, b, c]: [u32; 3]| [base + a, base + b, base + c, 0, 0, 0];
        let from = |start: u32| std::array::from_fn(|at| start.wrapping_add(at as u32));
        let odd = n % 2 == 1;
        match self {
            Mode::Points | Mode::LineStrip | Mode::LineStripAdjacency => from(n),
            Mode::Lines => from(2 * n),
            Mode::Triangles => from(3 * n),
            Mode::LinesAdjacency => from(4 * n),
            Mode::TrianglesAdjacency => from(6 * n),
            Mode::LineLoop => three(0, [n, (n + 1) % vertices, 0]),
            Mode::TriangleStrip if odd => three(n, if first { [0, 2, 1] } else { [1, 0, 2] }),
            Mode::TriangleStrip => from(n),
            Mode::TriangleFan | Mode::Polygon if first == (self == Mode::Polygon) => {
                three(0, [0, n + 1, n + 2])
            }
            Mode::TriangleFan | Mode::Polygon => three(0, [n + 1, n + 2, 0]),
            Mode::Quads if first => three(n / 2 * 4, if odd { [0, 2, 3] } else { [0, 1, 2] }),
            Mode::Quads => three(n / 2 * 4, if odd { [1, 2, 3] } else { [0, 1, 3] }),
            Mode::QuadStrip if first => three(n & !1, if odd { [0, 1, 3] } else { [0, 3, 2] }),
            Mode::QuadStrip => three(n & !1, if odd { [0, 1, 3] } else { [2, 0, 3] }),
            Mode::TriangleStripAdjacency => {
                // Table 10.1.
                let at = 2 * n;
                let before = if n == 0 { 1 } else { at - 2 };
                let after = if n + 1 == self.count(vertices) { at + 5 } else { at + 6 };
                match (odd, first) {
                    (false, _) => [at, before, at + 2, after, at + 4, at + 3],
                    (true, false) => [at + 2, before, at, at + 3, at + 4, after],
                    (true, true) => [at, at + 3, at + 4, after, at + 2, before],
                }
            }
        }
    }

    /// Bit `i` is set if the edge that leaves corner `i` of triangle `n` is one of its polygon's.
    pub fn boundary(self, n: u32, vertices: u32, first: bool) -> u8 {
        let odd = n % 2 == 1;
        let (start, end) = (u8::from(n == 0), u8::from(n + 3 == vertices));
        match self {
            Mode::Polygon if first => start | 2 | end << 2,
            Mode::Polygon => 1 | end << 1 | start << 2,
            Mode::Quads if first == odd => {
                if first {
                    0b110
                } else {
                    0b101
                }
            }
            Mode::QuadStrip if !odd => {
                if first {
                    0b110
                } else {
                    0b101
                }
            }
            Mode::Quads | Mode::QuadStrip => 0b011,
            _ => 0b111,
        }
    }

    /// Whether edge flags apply.
    pub fn has_edge_flags(self) -> bool {
        matches!(self, Mode::Triangles | Mode::Quads | Mode::Polygon)
    }

    /// The `gl_PrimitiveID` of primitive `n`.
    #[inline]
    pub fn id(self, n: u32) -> u32 {
        match self {
            Mode::Quads | Mode::QuadStrip => n / 2,
            Mode::Polygon => 0,
            _ => n,
        }
    }
}

/// The corners of a primitive that are drawn: all but the adjacent ones.
pub fn drawn(primitive: Primitive) -> &'static [usize] {
    match primitive {
        Primitive::Points => &[0],
        Primitive::Lines => &[0, 1],
        Primitive::Triangles => &[0, 1, 2],
        Primitive::LinesAdjacency => &[1, 2],
        Primitive::TrianglesAdjacency => &[0, 2, 4],
    }
}

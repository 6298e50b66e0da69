//! Choosing colours, and finding the nearest that a terminal has.

use hedgelog_core::{Color, ColorDepth};

/// The intensities along each edge of the palette's 6×6×6 cube.
const CUBE: [u8; 6] = [0, 95, 135, 175, 215, 255];

/// Stands in for a terminal's theme, in tones that can be read on black and on white.
const THEME: [u32; 16] = [
    0x1f2328, 0xe5484d, 0x2a9d4f, 0xb8860b, 0x3b82f6, 0xb458d6, 0x0e9aa7, 0xa8adb5, //
    0x7d8590, 0xf2555a, 0x30b35c, 0xcf9a0c, 0x5b9bff, 0xc86fe8, 0x16b1bf, 0xffffff,
];

/// The colour of a scope that has no style. It depends on nothing but the name.
pub(crate) fn scope_color(scope: &str, depth: ColorDepth) -> Color {
    /// Mid-tones, for dark and light backgrounds, each with its stand-in among the theme's colours.
    /// None is red, which is for errors.
    const TONES: [(u8, u8); 12] = [
        (32, 4),
        (30, 6),
        (64, 2),
        (133, 5),
        (166, 3),
        (69, 4),
        (168, 5),
        (31, 6),
        (136, 3),
        (99, 5),
        (29, 2),
        (163, 5),
    ];
    let fnv = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    let hash = scope.bytes().fold(0x811c_9dc5, fnv);
    let (tone, basic) = TONES[(hash ^ hash >> 16) as usize % TONES.len()];
    Color::Indexed(if depth >= ColorDepth::Ansi256 { tone } else { basic })
}

/// The red, green and blue of `color`.
pub(crate) fn rgb(color: Color) -> [u8; 3] {
    match color {
        Color::Rgb(red, green, blue) => [red, green, blue],
        Color::Indexed(index @ ..16) => {
            let [_, channels @ ..] = THEME[usize::from(index)].to_be_bytes();
            channels
        }
        Color::Indexed(index @ 232..) => [8 + 10 * (index - 232); 3],
        Color::Indexed(index) => [36, 6, 1].map(|step| CUBE[usize::from((index - 16) / step % 6)]),
        _ => rgb(Color::GRAY),
    }
}

/// The nearest colour to `color` that a terminal of `depth` has.
pub(super) fn degrade(color: Color, depth: ColorDepth) -> Color {
    match (color, depth) {
        (Color::Indexed(..16), _)
        | (Color::Indexed(_), ColorDepth::Ansi256)
        | (_, ColorDepth::Rgb) => color,
        (_, ColorDepth::Ansi256) => Color::Indexed(nearest_of_256(rgb(color))),
        _ => Color::Indexed(nearest_of_16(rgb(color))),
    }
}

fn nearest_of_256(wanted: [u8; 3]) -> u8 {
    let [red, green, blue] = wanted.map(|channel| match channel {
        ..48 => 0,
        48..115 => 1,
        _ => (channel - 35) / 40,
    });
    let in_cube = 16 + 36 * red + 6 * green + blue;
    let mean = wanted.into_iter().map(u16::from).sum::<u16>() / 3;
    let gray = 232 + (mean.saturating_sub(3) / 10).min(23) as u8;
    let distance = |index| -> u32 {
        let channels = rgb(Color::Indexed(index)).into_iter().zip(wanted);
        channels.map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum()
    };
    if distance(gray) < distance(in_cube) { gray } else { in_cube }
}

/// Goes by hue: themes differ too much for distance to mean anything, and by distance every soft
/// colour is grey.
fn nearest_of_16([red, green, blue]: [u8; 3]) -> u8 {
    let (low, high) = (red.min(green).min(blue), red.max(green).max(blue));
    if high - low < 32 {
        return match high {
            ..48 => 0,
            48..160 => 8,
            160..232 => 7,
            _ => 15,
        };
    }
    let is_lit = |channel: u8| u8::from(channel > low.midpoint(high));
    is_lit(red) | is_lit(green) << 1 | is_lit(blue) << 2
}

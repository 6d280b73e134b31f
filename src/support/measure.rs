//! Units of quantity.

use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Dimension {
    Count,
    Mass,
    Length,
    Area,
    Volume,
}

/// Sizes are in pieces, grams, millimetres, their square, and millilitres. Gallons, pints and tons
/// differ by country, and are left out.
#[rustfmt::skip]
const MEASURES: [(Dimension, f64, &str); 23] = [
    (Dimension::Count, 1.0, "ea each pc pcs pce piece pieces unit units un u nos no nr item items st stk stck stuck
        einheit einheiten unite unites unidad unidades ud uds pz pza pezzi stuks 个 件 個"),
    (Dimension::Count, 2.0, "pair pairs pr paar paire"),
    (Dimension::Count, 12.0, "dozen dozens doz dz dutzend dutzende douzaine douzaines docena docenas"),
    (Dimension::Mass, 1e-3, "mg milligram milligrams"),
    (Dimension::Mass, 1.0, "g gr gm grm gram grams gramm gramme grammes gramo gramos 克"),
    (Dimension::Mass, 1e3, "kg kgs kgm kilo kilos kilogram kilograms kilogramm kilogramme kilogramo 千克"),
    (Dimension::Mass, 1e6, "t to tonne tonnes"),
    (Dimension::Mass, 28.349_523_125, "oz ounce ounces"),
    (Dimension::Mass, 453.592_37, "lb lbs pound pounds"),
    (Dimension::Length, 1.0, "mm millimeter millimeters millimetre millimetres"),
    (Dimension::Length, 10.0, "cm centimeter centimeters centimetre centimetres"),
    (Dimension::Length, 1e3, "m mtr meter meters metre metres metro metros 米"),
    (Dimension::Length, 1e6, "km kilometer kilometre"),
    (Dimension::Length, 25.4, "in inch inches"),
    (Dimension::Length, 304.8, "ft foot feet"),
    (Dimension::Length, 914.4, "yd yard yards"),
    (Dimension::Area, 100.0, "cm2"),
    (Dimension::Area, 1e6, "m2 sqm squaremeter squaremetre"),
    (Dimension::Area, 92_903.04, "ft2 sqft squarefoot"),
    (Dimension::Volume, 1.0, "ml cc cm3 milliliter milliliters millilitre millilitres"),
    (Dimension::Volume, 10.0, "cl"),
    (Dimension::Volume, 1e3, "l lt ltr liter liters litre litres litro litros 升"),
    (Dimension::Volume, 1e6, "m3 cubicmeter cubicmetre"),
];

/// Words that go with a number of pieces, as in `Pack of 6` or `6er-Pack`.
const PACKS: &str = "pack packs pk package box carton case bag set tray reel packung paket karton paquet lot boite paquete caja";
const LINKS: &str = "of de mit zu a er x";

/// A unit of quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Measure {
    dimension: Dimension,
    size: f64,
}

impl Measure {
    pub(crate) const PIECE: Self = Self { dimension: Dimension::Count, size: 1.0 };

    pub(crate) fn of(word: &str) -> Option<Self> {
        let letters = word.trim_end_matches("(s)").nfkd().filter(|c| c.is_alphanumeric());
        let word: String = letters.flat_map(char::to_lowercase).collect();
        MEASURES
            .iter()
            .find(|entry| entry.2.split_ascii_whitespace().any(|own| own == word))
            .map(|&(dimension, size, _)| Self { dimension, size })
            .or_else(|| Self::of_pack(&word))
    }

    /// `letters` are in lower case, and run together.
    fn of_pack(letters: &str) -> Option<Self> {
        let is_digit = |c: char| c.is_ascii_digit();
        let (before, rest) = letters.split_at(letters.find(is_digit)?);
        let after = rest.trim_start_matches(is_digit);
        let size = rest[..rest.len() - after.len()].parse::<u32>().ok().filter(|&size| size > 0)?;
        let is_pack = |word: &str| PACKS.split(' ').any(|pack| pack == word);
        let is_pieces = after.is_empty() || Self::of(after) == Some(Self::PIECE);
        let fits = |link: &str| {
            before.strip_suffix(link).is_some_and(is_pack) && is_pieces
                || before.is_empty() && after.strip_prefix(link).is_some_and(is_pack)
        };
        LINKS
            .split(' ')
            .chain([""])
            .any(fits)
            .then_some(Self { dimension: Dimension::Count, size: size.into() })
    }

    /// Whether it is counted, and not weighed or measured.
    pub(crate) fn is_count(self) -> bool {
        self.convert(1.0, Self::PIECE).is_some()
    }

    /// `amount` of this unit in the other, if they measure the same thing.
    pub(crate) fn convert(self, amount: f64, other: Self) -> Option<f64> {
        (self.dimension == other.dimension).then(|| amount * self.size / other.size)
    }
}

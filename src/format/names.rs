//! These code lists give the names of countries, provinces, registration bodies, units and gases.

use crate::base::text::{Text, label, text};

/// The numeric codes that ISO 3166-1 has withdrawn. An old cylinder can still carry one.
const WITHDRAWN_COUNTRIES: [u64; 24] = [
    128, 200, 216, 230, 249, 274, 278, 280, 396, 488, 530, 532, 536, 582, 590, 658, 720, 736, 810,
    849, 872, 886, 890, 891,
];

pub fn is_withdrawn_country(code: u64) -> bool {
    WITHDRAWN_COUNTRIES.contains(&code)
}

/// Looks up a country in ISO 3166-1, or in the private range as ISO 21007-2 6.5.2 uses it.
pub fn country(code: u64) -> Option<&'static str> {
    match code {
        900 => Some(label!("Europe")),
        901..=999 => Some(label!("private group of countries")),
        _ => Some(rust_iso3166::from_numeric(code.try_into().ok()?)?.name),
    }
}

/// Looks up a province-level code in GB/T 2260.
pub fn province(code: u64) -> Option<&'static str> {
    Some(match code {
        11 => label!("Beijing"),
        12 => label!("Tianjin"),
        13 => label!("Hebei"),
        14 => label!("Shanxi"),
        15 => label!("Inner Mongolia"),
        21 => label!("Liaoning"),
        22 => label!("Jilin"),
        23 => label!("Heilongjiang"),
        31 => label!("Shanghai"),
        32 => label!("Jiangsu"),
        33 => label!("Zhejiang"),
        34 => label!("Anhui"),
        35 => label!("Fujian"),
        36 => label!("Jiangxi"),
        37 => label!("Shandong"),
        41 => label!("Henan"),
        42 => label!("Hubei"),
        43 => label!("Hunan"),
        44 => label!("Guangdong"),
        45 => label!("Guangxi"),
        46 => label!("Hainan"),
        50 => label!("Chongqing"),
        51 => label!("Sichuan"),
        52 => label!("Guizhou"),
        53 => label!("Yunnan"),
        54 => label!("Tibet"),
        61 => label!("Shaanxi"),
        62 => label!("Gansu"),
        63 => label!("Qinghai"),
        64 => label!("Ningxia"),
        65 => label!("Xinjiang"),
        71 => label!("Taiwan"),
        81 => label!("Hong Kong"),
        82 => label!("Macao"),
        _ => return None,
    })
}

/// Looks up a registration body in ISO 21007-2 Annex B.
pub fn registration_body(code: u64) -> Option<&'static str> {
    Some(match code {
        1 => "EAN",
        2 => "EIGA",
        3 => "KGS",
        4 => "JIMGA",
        _ => return None,
    })
}

/// Looks up a unit of quantity in ISO 21007-2 Annex C.
pub fn unit(code: u64) -> Option<&'static str> {
    Some(match code {
        0 => label!("kilograms"),
        1 => label!("m³ of ideal gas at 0 °C"),
        2 => label!("m³ of ideal gas at 15 °C"),
        3 => label!("normal m³ of real gas"),
        4 => label!("standard m³ of real gas"),
        5 => label!("litres"),
        6 => label!("m³ of ideal gas at 35 °C"),
        _ => return None,
    })
}

/// A colour of DB31/T365.1 Table 1.
struct Colour {
    code: &'static str,
    name: &'static str,
}

const RED: Colour = Colour { code: "R03", name: label!("bright red") };
const PINK: Colour = Colour { code: "RP01", name: label!("pink") };
const ORANGE: Colour = Colour { code: "YR04", name: label!("orange") };
const YELLOW: Colour = Colour { code: "Y07", name: label!("medium yellow") };
const OCHRE: Colour = Colour { code: "Y09", name: label!("iron yellow") };

/// Looks up a gas by its UN number. Returns its name and the package colour that ruling D8 gives it.
fn gas_and_colour(un_number: u64) -> Option<(&'static str, Option<Colour>)> {
    Some(match un_number {
        1001 => (label!("dissolved acetylene"), Some(ORANGE)),
        1005 => (label!("ammonia"), Some(RED)),
        1006 => (label!("argon"), Some(YELLOW)),
        1013 => (label!("carbon dioxide"), Some(OCHRE)),
        1017 => (label!("chlorine"), Some(RED)),
        1046 => (label!("helium"), Some(YELLOW)),
        1049 => (label!("hydrogen"), Some(RED)),
        1066 => (label!("nitrogen"), Some(YELLOW)),
        1072 => (label!("oxygen"), Some(PINK)),
        1075 => (label!("liquefied petroleum gas"), Some(ORANGE)),
        1956 => (label!("gas mixture"), Some(YELLOW)),
        1966 => (label!("refrigerated liquid hydrogen"), None),
        1977 => (label!("refrigerated liquid nitrogen"), None),
        2187 => (label!("refrigerated liquid carbon dioxide"), None),
        _ => return None,
    })
}

pub fn gas(un_number: u64) -> Option<Text> {
    Some(Text::label(gas_and_colour(un_number)?.0))
}

/// Describes a gas and the package colour that it requires.
pub fn gas_with_colour(un_number: u64) -> Option<Text> {
    let (gas, colour) = gas_and_colour(un_number)?;
    let gas = Text::label(gas);
    let Some(Colour { code, name }) = colour else { return Some(gas) };
    Some(text!("{gas}; package colour {colour} ({code})", gas, colour = Text::label(name), code))
}

/// Returns the colour code, such as `R03`, that a DB31 tag's package must have for this gas (ruling D8).
pub(crate) fn package_colour(un_number: u16) -> Option<&'static str> {
    Some(gas_and_colour(un_number.into())?.1?.code)
}

/// Names a gas with its UN number, or gives only the number of a gas that is not known.
pub(crate) fn describe_gas(un_number: u16) -> Text {
    let number = Text::verbatim(format!("UN {un_number:04}"));
    gas(un_number.into())
        .map_or(number.clone(), |name| text!("{name} ({code})", name, code = number))
}

/// Names the colour that has this code in Table 1.
pub(crate) fn describe_colour(code: &str) -> Text {
    let colour = [RED, PINK, ORANGE, YELLOW, OCHRE].into_iter().find(|colour| colour.code == code);
    colour.map_or_else(
        || text!("of a colour that is not in Table 1"),
        |colour| text!("{name} ({code})", name = Text::label(colour.name), code),
    )
}

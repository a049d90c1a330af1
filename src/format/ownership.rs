//! This module reads who a tag belongs to and when it was issued, from whichever format it has.

use jiff::civil::Date;
use serde_json::Value;

use super::{Decoded, Format};

/// The owner and the date of issue that a tag's data gives. Each is `None` if the format has no such field,
/// or if the tag has no value in it.
#[derive(Default)]
pub(crate) struct Ownership {
    /// The owner's code. ISO 21007-2 has only the issuer, with its country and its registration body.
    pub owner: Option<String>,
    pub issued: Option<Date>,
}

impl Decoded {
    pub(crate) fn ownership(&self) -> Ownership {
        let record = self.record();
        let string = |value: &Value| value.as_str().map(str::to_owned);
        match self.format() {
            Some(Format::Db31) => Ownership {
                owner: string(&record["cylinder"]["owner"]),
                issued: record["issue"]["date"].as_str().and_then(|date| date.parse().ok()),
            },
            Some(Format::Iso21007) => {
                let issuer = |element: &Value| {
                    let [country, body, issuer] =
                        ["country", "registration_body", "issuer"].map(|key| element[key].as_u64());
                    Some(format!("{}-{}-{}", country?, body?, issuer?))
                };
                let mut elements = record["elements"].as_array().into_iter().flatten();
                Ownership { owner: elements.find_map(issuer), issued: None }
            }
            Some(Format::Jimga) => Ownership { owner: string(&record["owner_code"]), issued: None },
            None => Ownership::default(),
        }
    }
}

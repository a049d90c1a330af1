//! This module holds the details of the job that a report must give (ISO/IEC 17025 7.8.2).

use serde::{Deserialize, Serialize};

use crate::base::text::{Text, text};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[command(next_help_heading = "For the report")]
#[serde(default)]
pub struct JobDetails {
    /// The lab's own number for the report
    #[arg(long, value_name = "TEXT")]
    pub report_number: Option<String>,
    /// The customer's name, which is printed on the cover
    #[arg(long, value_name = "TEXT")]
    pub customer: Option<String>,
    /// The customer's address or telephone number, which is printed only on the first page
    #[arg(long, value_name = "TEXT")]
    pub customer_contact: Option<String>,
    /// What was tested
    #[arg(long, value_name = "TEXT")]
    pub item: Option<String>,
    /// The model or type of the tested items
    #[arg(long, value_name = "TEXT")]
    pub model: Option<String>,
    /// The maker of the tested items
    #[arg(long, value_name = "TEXT")]
    pub maker: Option<String>,
    /// The kind of inspection, such as "on delivery"
    #[arg(long, value_name = "TEXT")]
    pub category: Option<String>,
    /// The items' condition on receipt
    #[arg(long, value_name = "TEXT")]
    pub condition: Option<String>,
    /// The date of receipt, as YYYY-MM-DD
    #[arg(long, value_name = "DATE", value_parser = crate::input::parse_past_date)]
    pub received: Option<jiff::civil::Date>,
    /// Who picked the sample out of the lot, if not the rig file's `operator`
    #[arg(long, value_name = "NAME")]
    pub sampled_by: Option<String>,
    /// Where the sample was picked, if not the rig file's `place`
    #[arg(long, value_name = "TEXT")]
    pub sampling_place: Option<String>,
    /// The customer chose the tags, so the results apply only to the tags received
    #[arg(long, value_name = "true|false", num_args = 0..=1, require_equals = true, default_missing_value = "true", hide_possible_values = true)]
    pub as_received: Option<bool>,
    /// The document in which the customer agreed to the sampling plans, for an ISO 21007-2 lot
    #[arg(long, value_name = "TEXT")]
    pub agreement: Option<String>,
    /// Anything else for the report's first page
    #[arg(long, value_name = "TEXT")]
    pub remarks: Option<String>,
    /// Who reviews the report, if not the rig file's `reviewed_by`
    #[arg(long, value_name = "NAME")]
    pub reviewed_by: Option<String>,
    /// Who authorises the report and signs it on paper; `tagproof authorise` signs with a key instead
    #[arg(long, value_name = "NAME")]
    pub authorised_by: Option<String>,
}

impl JobDetails {
    /// Returns every detail with its label.
    pub fn with_labels(&self) -> Vec<(Text, Option<Text>)> {
        let Self {
            report_number,
            customer,
            customer_contact,
            item,
            model,
            maker,
            category,
            condition,
            received,
            sampled_by,
            sampling_place,
            as_received,
            agreement,
            remarks,
            reviewed_by,
            authorised_by,
        } = self;
        let given = |value: &Option<String>| value.as_ref().map(Text::verbatim);
        let yes_or_no = |yes| super::Value::YesNo(yes).describe();
        vec![
            (text!("Report number"), given(report_number)),
            (text!("Customer"), given(customer)),
            (text!("Customer's contact"), given(customer_contact)),
            (text!("Items"), given(item)),
            (text!("Model"), given(model)),
            (text!("Maker"), given(maker)),
            (text!("Category"), given(category)),
            (text!("Condition"), given(condition)),
            (text!("Received"), received.map(Text::verbatim)),
            (text!("Sampled by"), given(sampled_by)),
            (text!("Place of sampling"), given(sampling_place)),
            (text!("Tags chosen by the customer"), as_received.map(yes_or_no)),
            (text!("Agreement on the plans"), given(agreement)),
            (text!("Remarks"), given(remarks)),
            (text!("Reviewed by"), given(reviewed_by)),
            (text!("Authorised by"), given(authorised_by)),
        ]
    }

    /// Returns these details, with each missing one taken from `earlier`.
    pub fn with_defaults_from(self, earlier: Self) -> Self {
        Self {
            report_number: self.report_number.or(earlier.report_number),
            customer: self.customer.or(earlier.customer),
            customer_contact: self.customer_contact.or(earlier.customer_contact),
            item: self.item.or(earlier.item),
            model: self.model.or(earlier.model),
            maker: self.maker.or(earlier.maker),
            category: self.category.or(earlier.category),
            condition: self.condition.or(earlier.condition),
            received: self.received.or(earlier.received),
            sampled_by: self.sampled_by.or(earlier.sampled_by),
            sampling_place: self.sampling_place.or(earlier.sampling_place),
            as_received: self.as_received.or(earlier.as_received),
            agreement: self.agreement.or(earlier.agreement),
            remarks: self.remarks.or(earlier.remarks),
            reviewed_by: self.reviewed_by.or(earlier.reviewed_by),
            authorised_by: self.authorised_by.or(earlier.authorised_by),
        }
    }
}

//! This module parses GRBL's status report, such as `<Idle|MPos:5.000,0.000,0.000|FS:0,0>`.

#[derive(Debug, Clone, PartialEq)]
pub struct Status {
    pub state: String,
    /// The machine position on the positioner's axis. It is `None` if the report gives a work position, and
    /// no work offset has been reported yet.
    pub machine_position: Option<f64>,
}

impl Status {
    /// Parses a report. The caller keeps `work_offset` between reports, because only some of them include it.
    pub fn parse(line: &str, axis: usize, work_offset: &mut Option<f64>) -> Option<Self> {
        let report = line.strip_prefix('<')?.strip_suffix('>')?;
        let field = |name| {
            report
                .split('|')
                .find_map(|field| field.strip_prefix(name))?
                .split(',')
                .nth(axis)?
                .parse::<f64>()
                .ok()
        };
        *work_offset = field("WCO:").or(*work_offset);
        let machine_position = field("MPos:").or_else(|| Some(field("WPos:")? + (*work_offset)?));
        Some(Self { state: report.split('|').next()?.to_owned(), machine_position })
    }
}

//! This module answers each request that a client sends to the simulated LLRP reader.

use std::time::Duration;

use super::SimulatedLlrp;
use super::specs::{AccessSpec, RoSpec};
use crate::device::llrp::kind::{self, parameter};
use crate::device::llrp::{Fields, Message, ON, Writer};
use crate::sim::fault::Fault;

/// An LLRP status code and its description.
type Refusal = (u16, &'static str);

const MALFORMED: Refusal = (100, "malformed");
const NO_SUCH_SPEC: Refusal = (101, "there is no such spec");
const UNSUPPORTED: Refusal = (109, "unsupported message");
const EVERY_SPEC: u32 = 0;
const MAX_ACCESSSPECS: usize = 16;
const MIN_KEEPALIVE: Duration = Duration::from_millis(10);

impl SimulatedLlrp {
    pub(super) fn answer(&mut self, request: &Message) -> Vec<u8> {
        let status = |(code, description): Refusal| {
            Writer::new()
                .with(parameter::STATUS, Writer::new().u16(code).text(description.as_bytes()))
        };
        let (kind, body) = match request.kind {
            kind::KEEPALIVE_ACK => {
                self.client.last_acknowledgement = self.clock.now();
                return Vec::new();
            }
            kind::GET_REPORT if self.held.is_empty() => {
                return self.unsolicited_message(kind::RO_ACCESS_REPORT, Writer::new());
            }
            kind::GET_REPORT | kind::ENABLE_EVENTS_AND_REPORTS => {
                return std::mem::take(&mut self.held);
            }
            request_kind => match self.serve(request_kind, request.fields()) {
                Ok(parts) => {
                    (kind::response_to(request_kind), status((0, "")).bytes(&Vec::from(parts)))
                }
                Err(refusal @ (MALFORMED | UNSUPPORTED)) => (kind::ERROR_MESSAGE, status(refusal)),
                Err(refusal) => (kind::response_to(request_kind), status(refusal)),
            },
        };
        let response = Message::new(kind, request.id, self.with_vendor_parameter(body)).bytes();
        let overtakes = request.kind == kind::START_ROSPEC && self.has(Fault::ReportsOvertake);
        let ahead =
            self.client.outbox.drain(..if overtakes { self.client.outbox.len() } else { 0 });
        ahead.flat_map(|(_, message)| message).chain(response).collect()
    }

    /// Carries out a request, and returns the parameters that follow the status in the response.
    fn serve(&mut self, request_kind: u16, mut fields: Fields<'_>) -> Result<Writer, Refusal> {
        match request_kind {
            kind::GET_READER_CAPABILITIES => return Ok(self.capabilities()),
            kind::GET_READER_CONFIG => return Ok(self.configuration()),
            kind::SET_READER_CONFIG => self.configure(fields).ok_or(MALFORMED)?,
            kind::CLOSE_CONNECTION => self.client.is_gone = true,
            kind::ADD_ROSPEC => self.add_rospec(RoSpec::parse(fields).ok_or(MALFORMED)?)?,
            kind::ADD_ACCESSSPEC => {
                self.add_accessspec(AccessSpec::parse(fields).ok_or(MALFORMED)?)?
            }
            kind::DELETE_ROSPEC..=kind::DISABLE_ROSPEC => {
                self.change_rospec(request_kind, fields.u32().ok_or(MALFORMED)?)?
            }
            kind::DELETE_ACCESSSPEC..=kind::DISABLE_ACCESSSPEC => {
                self.change_accessspecs(request_kind, fields.u32().ok_or(MALFORMED)?)?
            }
            _ => return Err(UNSUPPORTED),
        }
        Ok(Writer::new())
    }

    fn configure(&mut self, mut fields: Fields<'_>) -> Option<()> {
        if fields.u8()? & ON != 0 {
            (self.events, self.keepalive) = Default::default();
        }
        let parts = fields.parameters()?;
        let events = parts
            .first(parameter::EVENT_SETTINGS)
            .map_or(Some(Default::default()), Fields::parameters)?;
        for mut state in events.all(parameter::EVENT_STATE) {
            let event = state.u16()?;
            if state.u8()? & ON != 0 {
                self.events.insert(event)
            } else {
                self.events.remove(&event)
            };
        }
        if let Some(mut keepalive) = parts.first(parameter::KEEPALIVE_SPEC) {
            let (is_on, period) =
                (keepalive.u8()? != 0, Duration::from_millis(keepalive.u32()?.into()));
            self.keepalive = is_on.then_some(period.max(MIN_KEEPALIVE));
            (self.client.last_keepalive, self.client.last_acknowledgement) =
                (self.clock.now(), self.clock.now());
        }
        Some(())
    }

    fn add_rospec(&mut self, spec: RoSpec) -> Result<(), Refusal> {
        match spec.power_index {
            _ if self.rospec.is_some() => Err((101, "the reader holds one ROSpec")),
            Some(index) if self.dbm_at_index(index).is_none() => {
                Err((101, "there is no such power"))
            }
            _ => {
                self.rospec = Some(spec);
                Ok(())
            }
        }
    }

    fn add_accessspec(&mut self, (id, spec): (u32, AccessSpec)) -> Result<(), Refusal> {
        if id == EVERY_SPEC
            || self.accessspecs.contains_key(&id)
            || self.accessspecs.len() == MAX_ACCESSSPECS
        {
            return Err((101, "the id is taken, or there is no room"));
        }
        if self.has(Fault::FewWords) && spec.writes_more_than(2) {
            return Err((101, "too many words"));
        }
        self.accessspecs.insert(id, spec);
        Ok(())
    }

    fn change_rospec(&mut self, change: u16, id: u32) -> Result<(), Refusal> {
        let is_for_every_spec =
            id == EVERY_SPEC && ![kind::START_ROSPEC, kind::STOP_ROSPEC].contains(&change);
        let Some(spec) = self.rospec.as_mut().filter(|spec| is_for_every_spec || spec.id == id)
        else {
            return if is_for_every_spec { Ok(()) } else { Err(NO_SUCH_SPEC) };
        };
        match change {
            kind::ENABLE_ROSPEC => {
                if !std::mem::replace(&mut spec.is_enabled, true) && spec.starts_by_itself {
                    self.run_inventory(self.clock.now());
                }
            }
            kind::START_ROSPEC | kind::STOP_ROSPEC if !spec.is_enabled => {
                return Err((101, "the ROSpec is disabled"));
            }
            kind::START_ROSPEC => self.run_inventory(self.clock.now()),
            _ => {
                spec.is_enabled &= change == kind::STOP_ROSPEC;
                self.stop_inventory();
                self.rospec.take_if(|_| change == kind::DELETE_ROSPEC);
            }
        }
        Ok(())
    }

    fn change_accessspecs(&mut self, change: u16, id: u32) -> Result<(), Refusal> {
        if id != EVERY_SPEC && !self.accessspecs.contains_key(&id) {
            return Err(NO_SUCH_SPEC);
        }
        self.accessspecs.retain(|&spec_id, spec| {
            let is_selected = [EVERY_SPEC, spec_id].contains(&id);
            if is_selected {
                spec.is_enabled = change == kind::ENABLE_ACCESSSPEC;
            }
            !(is_selected && change == kind::DELETE_ACCESSSPEC)
        });
        Ok(())
    }
}

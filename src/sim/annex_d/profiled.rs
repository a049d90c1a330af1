//! This module runs the same firmware with another register map. It serves functions 03 and 10 at the
//! addresses that a profile gives.

use super::{AnnexD, RequestResult};
use crate::base::sync::lock;
use crate::device::modbus::pdu::{self, exception};
use crate::device::reader::modbus::{Profile, UidOrder};

impl AnnexD {
    pub(super) fn execute_profiled(
        &mut self,
        profile: Profile,
        request: &[u8],
    ) -> RequestResult<Vec<u8>> {
        let no_tag = |code| {
            if code == exception::FAILURE { profile.no_tag_exception.unwrap_or(code) } else { code }
        };
        self.at_profiled_address(profile, request).map_err(no_tag)
    }

    fn at_profiled_address(&mut self, profile: Profile, request: &[u8]) -> RequestResult<Vec<u8>> {
        let (function, address, count) = pdu::head(request).ok_or(exception::FUNCTION)?;
        let word = address.checked_sub(profile.memory_address).ok_or(exception::ADDRESS);
        let within = |max: Option<u32>| (1..=max.unwrap_or(125)).contains(&count.into());
        let tag = lock(&self.field).tag().map(|tag| tag.uid);
        let data = match (function, profile.presence) {
            (pdu::READ_HOLDING, Some(presence)) if address == presence.address => {
                tag.map_or(0, |_| presence.mask).to_be_bytes().into()
            }
            (pdu::READ_HOLDING, _) if address == profile.uid_address => {
                let bytes = if profile.uid_order == Some(UidOrder::E0First) {
                    tag?.bytes()
                } else {
                    tag?.air()
                };
                profile.byte_order.arrange(bytes.into())
            }
            (pdu::READ_HOLDING, _) if within(profile.max_read_words.map(|max| max.0)) => {
                profile.byte_order.arrange(self.read_tag(word?, count)?)
            }
            (pdu::WRITE_WORDS, _) if within(profile.max_write_words.map(|max| max.0)) => {
                let data = request.get(6..).ok_or(exception::VALUE)?;
                return self
                    .write_tag(word?, &profile.byte_order.arrange(data.into()))
                    .map(|()| request[..5].to_vec());
            }
            (pdu::READ_HOLDING | pdu::WRITE_WORDS, _) => return Err(exception::VALUE),
            _ => return Err(exception::FUNCTION),
        };
        Ok([&[function, data.len() as u8], &data[..]].concat())
    }
}

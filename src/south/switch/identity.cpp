#include "south/switch/identity.hpp"

namespace weft::south {

bool certifies(CertifiedNames certificate, std::string_view name) {
  const auto is_name = [&](std::string_view other) {
    const auto lower = [](unsigned char letter) { return std::tolower(letter); };
    return std::ranges::equal(name, other, {}, lower, lower);
  };
  return certificate.empty() || std::ranges::any_of(certificate, [&](std::string_view certified) {
           return is_name(certified) || is_name(certified.substr(0, certified.find('.')));
         });
}

Result<> keep_certified_names(CertifiedNames certificate, model::Host& host) {
  const std::string claimed = host.names.front();
  std::erase_if(host.names, [&](const std::string& name) { return !certifies(certificate, name); });
  if (!host.names.empty()) return {};
  return fail("it calls itself {}, but its certificate is for {}", quote(claimed),
              quote(certificate.front()));
}

Result<> check_owner(CertifiedNames certificate, HostId id, const model::Host* known) {
  if (certificate.empty()) return {};
  if (known == nullptr) {
    return fail("{} has not joined by OVSDB with the datapath id {}", quote(certificate.front()), id);
  }
  if (certifies(certificate, known->names.front())) return {};
  return fail("the datapath id {} belongs to {}, but its certificate is for {}", id,
              quote(known->names.front()), quote(certificate.front()));
}

Result<> check_same_machine(const model::Host& claimant, const model::Host& known, Duration away) {
  const bool same_name = claimant.names.front() == known.names.front();
  const bool same_tep = claimant.tep == known.tep;
  // Format 1 of the store has no addresses.
  if (known.address ? known.address == claimant.address : same_name || same_tep) return {};
  // It has a new management address, or else is a clone. Only the original's return can tell.
  if (same_name && same_tep && away >= redial_timeout) return {};
  return fail(
      "{} has the same datapath id, and is refused; if it takes this host's place, run weft host forget",
      claimant.address.value_or(IpAddress()));
}

}  // namespace weft::south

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

}  // namespace weft::south

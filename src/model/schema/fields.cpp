#include "model/schema/fields.hpp"
#include "wire/packet/dns.hpp"

namespace weft::model {

std::optional<std::vector<std::string>> faults_of(const json::value* document) {
  const json::value* listed = document != nullptr ? document->as_object().if_contains(faults_field) : nullptr;
  if (listed == nullptr) return std::nullopt;
  std::vector<std::string> faults;
  if (!listed->is_array()) return faults;
  const std::string_view effect = JsonField::read(*document, is_closed).value()
                                      ? "it is closed, since its newest version cannot be used"
                                      : "a part of its newest version is ignored";
  for (const json::value& reason : listed->get_array()) {
    if (reason.is_string())
      faults.push_back(fmt::format("{}: {}", effect, std::string_view(reason.get_string())));
  }
  return faults;
}

bool is_closed(JsonField object) {
  const json::value* flag = object[closed_field].json();
  return flag != nullptr && *flag == true;
}

bool is_unchanged(std::string_view name, const json::value& document, const Document* old) {
  return old != nullptr && member_of(json::parse(old->text()), name) == member_of(document, name);
}

std::string parse_dns_name(JsonField in) {
  const auto name = packet::canonical_dns_name(in.text());
  if (!name)
    in.refuse_unsupported(
        fmt::format("{} is not a DNS name of letters, digits and hyphens", quote(in.text())));
  return name.value_or("");
}

void require_family(JsonField in, IpFamily found, IpFamily wanted) {
  if (found != wanted) in.refuse(fmt::format("must be IPv{}", static_cast<int>(wanted)));
}

IpAddress parse_unicast_address(JsonField in) {
  const auto address = in.as<IpAddress>();
  if (address.is_multicast() || address.is_unspecified()) in.refuse_unsupported("must be a unicast address");
  return address;
}

Ipv4 parse_unicast_ipv4(JsonField in) {
  const auto address = in.as<Ipv4>();
  if (address == Ipv4{} || IpAddress(address).is_multicast()) in.refuse("must be a unicast address");
  return address;
}

IpFamily parse_ip_version(JsonField in, IpFamily otherwise) {
  if (!in.given()) return otherwise;
  const std::string version = in.scalar();
  if (version != "4" && version != "6") in.refuse("must be 4 or 6");
  return version == "6" ? IpFamily::v6 : IpFamily::v4;
}

}  // namespace weft::model

// Security groups and their rules, reduced to the fields that have an effect. Defaults are Neutron's.
#pragma once

#include "model/record.hpp"
#include "wire/packet/numbers.hpp"

namespace weft::model {

struct SecurityGroup {
  std::string name;
  bool stateful = true;
  /// Its newest version cannot be used, so it allows nothing.
  bool closed = false;
  bool operator==(const SecurityGroup&) const = default;
};

struct SecurityRule {
  Uuid group;
  bool ingress = true;
  IpFamily family = IpFamily::v4;
  std::optional<packet::Protocol> protocol;
  /// A port range, or an ICMP type and code.
  std::optional<uint16_t> port_min;
  std::optional<uint16_t> port_max;
  std::optional<Prefix> remote_prefix;
  std::optional<Uuid> remote_group;
  std::optional<Uuid> address_group;
  bool operator==(const SecurityRule&) const = default;
};

struct AddressGroup {
  std::string name;
  std::vector<Prefix> addresses;
  bool operator==(const AddressGroup&) const = default;
};

std::vector<Resource> security_resources();

}  // namespace weft::model

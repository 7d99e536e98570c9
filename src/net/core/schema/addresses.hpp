// Which addresses a site file's objects get. One that an object has is kept for as long as it is valid.
#pragma once

#include "model/schema/catalog.hpp"

namespace weft::model {

/// A subnet, as far as addresses are concerned.
struct Range {
  const Object* subnet = nullptr;
  Prefix cidr;
  std::optional<IpAddress> gateway;
  /// Guests make their own addresses from their MACs.
  bool autoconfigured = false;
  std::vector<std::pair<IpAddress, IpAddress>> pools;

  static Range of(const Object& subnet, const json::value& document);
};

/// What a stored object has on a network.
struct Holding {
  std::string network;
  std::optional<Mac> mac;
  std::vector<IpAddress> addresses;
  /// Addresses that it may use besides.
  std::vector<IpAddress> shared;
};

/// One address of a port or a floating IP.
struct Slot {
  Item at;
  /// Where it is, or else the subnets to pick it from.
  std::vector<const Range*> from;
  std::optional<IpAddress> address;
};

struct AddressRequest {
  Object* object = nullptr;
  const Object* network = nullptr;
  /// Without one it is not a port, and gets a single IPv4 address in its field `address_field`.
  std::optional<Mac> mac;
  std::vector<Slot> slots;
  std::string_view address_field;
};

struct AddressPlan {
  /// By the network's id: the subnets as they will be, in the order of their prefixes.
  HashMap<std::string, std::vector<Range>> ranges;
  /// Networks with a faulty subnet, of whose addresses nothing more should be said.
  HashSet<const Object*> doubtful;
  std::vector<AddressRequest> requests;
  size_t offered = 0;

  /// The subnets that a port without a list of addresses draws on. None, with an error, beyond the limit.
  std::span<const Range> offer_ranges(const Object& network, const Item& at);
};

/// What a port or floating IP asks for. `asked` is its list of addresses and subnets, given or not.
AddressRequest read_address_request(Draft& draft, Object& object, const Object& network, const Item& asked,
                                    std::optional<Mac> mac);
/// Refuses clashes, picks the missing addresses, and writes all of them to the documents.
void assign_addresses(Draft& draft, const State& state);

}  // namespace weft::model

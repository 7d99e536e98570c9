#include "net/core/schema/addresses.hpp"

#include <algorithm>

#include "net/core/schema/shared.hpp"

namespace weft::model {
namespace {

Holding stored_holding(const Object& object) {
  return object.stored ? resource_of(object.kind).holding(*object.stored) : Holding();
}

/// RFC 4291 appendix A.
IpAddress autoconfigured(const Prefix& cidr, Mac mac) {
  const IpAddress link_local = IpAddress::link_local(mac);
  Bytes bytes(link_local.bytes().begin(), link_local.bytes().end());
  std::ranges::copy(cidr.address().bytes().first(8), bytes.begin());
  return {IpFamily::v6, bytes};
}

IpAddress successor(const IpAddress& address) {
  Bytes bytes(address.bytes().begin(), address.bytes().end());
  for (size_t i = bytes.size(); i > 0; --i) {
    if (++bytes[i - 1] != 0) break;
  }
  return {address.family(), bytes};
}

/// Neither the subnet's own address nor IPv4's broadcast, which point-to-point links lack (RFC 3021).
bool is_for_hosts(const Prefix& cidr, const IpAddress& address) {
  if (cidr.length() + 1 >= address_bits(cidr.family())) return true;
  return address != cidr.address() && (!address.is_v4() || cidr.contains(successor(address)));
}

class Wishes {
 public:
  Wishes(Draft& draft, AddressRequest& request) : draft_(&draft), request_(&request) {
    if (const auto found = draft.addresses.ranges.find(request.network->key);
        found != draft.addresses.ranges.end())
      ranges_ = found->second;
    Holding old = stored_holding(*request.object);
    if (old.network == request.network->key) had_ = std::move(old.addresses);
  }

  void read_list(const Item& asked) {
    const std::vector<Item> items = asked.items();
    for (const Item& item : items) {
      if (const auto address = IpAddress::parse(item.text().value_or(""))) std::erase(had_, *address);
    }
    for (const Item& item : items) read_item(item);
  }

  /// As Neutron does: an address of each family, and one in each subnet where guests make their own.
  void take_defaults(const Item& at) {
    const bool floating = !request_->mac;
    const std::span<const Range> offered = draft_->addresses.offer_ranges(*request_->network, at);
    for (const IpFamily family : {IpFamily::v4, IpFamily::v6}) {
      if (floating && family == IpFamily::v6) continue;
      const size_t before = request_->slots.size();
      std::vector<const Range*> open;
      for (const Range& range : offered) {
        if (range.cidr.family() != family) continue;
        if (range.autoconfigured) {
          add_from(at, range);
          continue;
        }
        open.push_back(&range);
        while (const auto kept = take_kept(range)) request_->slots.push_back({at, {&range}, kept});
      }
      if (request_->slots.size() == before && !open.empty()) request_->slots.push_back({at, open});
    }
    if (floating && request_->slots.empty() && !at.is_faulty())
      at.refuse(fmt::format("{} has no IPv4 subnet", request_->network->title()));
  }

 private:
  std::optional<IpAddress> take_kept(const Range& range) {
    const auto found = std::ranges::find_if(had_, [&](const IpAddress& old) {
      return range.cidr.contains(old) && is_for_hosts(range.cidr, old);
    });
    if (found == had_.end()) return std::nullopt;
    const IpAddress kept = *found;
    had_.erase(found);
    return kept;
  }

  void add_from(const Item& at, const Range& range) {
    const auto& mac = request_->mac;
    request_->slots.push_back(
        {at, {&range}, range.autoconfigured && mac ? autoconfigured(range.cidr, *mac) : take_kept(range)});
  }

  void read_item(const Item& item) {
    const auto text = item.text();
    if (!text) return;
    const auto address = IpAddress::parse(*text);
    const Object* subnet = nullptr;
    if (!address) {
      const std::string bare = text->substr(0, text->find('/'));
      if (IpAddress::parse(bare))
        return item.refuse(fmt::format("an address has no prefix length; did you mean {}?", quote(bare)));
      if (text->contains(':') || text->find_first_not_of("0123456789.") == std::string::npos)
        return item.refuse(address.error().message);
      subnet = draft_->resolve(Kind::subnet, item);
      if (subnet == nullptr) return;
    }
    const auto range = std::ranges::find_if(ranges_, [&](const Range& each) {
      return address ? each.cidr.contains(*address) : each.subnet == subnet;
    });
    if (range == ranges_.end()) {
      if (draft_->addresses.doubtful.contains(request_->network)) return;
      item.refuse(fmt::format("{} is in no subnet of {}", quote(*text), request_->network->title()));
    } else if (address) {
      request_->slots.push_back({item, {&*range}, *address});
    } else {
      add_from(item, *range);
    }
  }

  Draft* draft_;
  AddressRequest* request_;
  std::span<const Range> ranges_;
  std::vector<IpAddress> had_;
};

class AddressBook {
 public:
  AddressBook(const Draft& draft, const State& state) : state_(&state) {
    for (const auto& [key, object] : draft.catalog().objects()) {
      if (object.is_declared() || object.doomed || resource_of(object.kind).holding == nullptr) continue;
      const Holding holding = stored_holding(object);
      for (const IpAddress& address : holding.addresses) holders_[{holding.network, address}] = &object;
      if (holding.mac) mac_holders_[{holding.network, *holding.mac}] = &object;
      avoid(holding);
    }
  }

  /// Takes either what it had before, without question, or what is new to it.
  void claim(const AddressRequest& request, bool fresh) {
    const Object& object = *request.object;
    const std::string& network = request.network->key;
    Holding old = stored_holding(object);
    if (old.network != network) old = {};
    if (request.mac && (request.mac != old.mac) == fresh) {
      const Object* holder = mac_holders_.try_emplace({network, *request.mac}, &object).first->second;
      if (fresh && holder != &object && (object.parent == nullptr || holder->parent != object.parent))
        object.at["mac"].refuse(fmt::format("{} has the MAC {}", holder->title(), *request.mac));
    }
    for (const Slot& slot : request.slots) {
      if (!slot.address || (std::ranges::count(old.addresses, *slot.address) == 0) != fresh) continue;
      const auto [holder, added] = holders_.try_emplace({network, *slot.address}, &object);
      if (!fresh) continue;
      if (!added)
        slot.at.refuse(fmt::format("{} has the address {}", holder->second->title(), *slot.address));
      if (const Prefix& cidr = slot.from.front()->cidr; !is_for_hosts(cidr, *slot.address))
        slot.at.refuse(fmt::format("{} is not a host's address in {}", *slot.address, cidr));
    }
    if (fresh && request.mac && JsonField::read(object.wanted, port_fields))
      avoid(resource_of(object.kind).holding(object.wanted));
  }

  void pick(const AddressRequest& request, Slot& slot) {
    for (const Range* range : slot.from) {
      slot.address = next_free(request.network->key, *range);
      if (!slot.address) continue;
      holders_[{request.network->key, *slot.address}] = request.object;
      slot.from = {range};
      return;
    }
    slot.at.refuse(fmt::format("no address is left in {}", slot.from.front()->subnet->title()));
  }

 private:
  void avoid(const Holding& holding) {
    for (const IpAddress& address : holding.shared) avoided_.insert({holding.network, address});
  }

  std::optional<IpAddress> next_free(const std::string& network, const Range& range) {
    const Uuid id = Uuid::parse(network).value();
    for (size_t pool = 0; pool < std::max<size_t>(range.pools.size(), 1); ++pool) {
      const bool whole = range.pools.empty();
      const IpAddress first = whole ? range.cidr.address() : range.pools[pool].first;
      IpAddress& at = cursors_.try_emplace({&range, pool}, first).first->second;
      for (; range.cidr.contains(at) && (whole || at <= range.pools[pool].second); at = successor(at)) {
        if (is_for_hosts(range.cidr, at) && at != range.gateway && !holders_.contains({network, at}) &&
            !avoided_.contains({network, at}) && state_->learnt.peek({id, at}) == nullptr) {
          return at;
        }
      }
    }
    return std::nullopt;
  }

  const State* state_;
  HashMap<std::pair<std::string, IpAddress>, const Object*> holders_;
  HashMap<std::pair<std::string, Mac>, const Object*> mac_holders_;
  HashSet<std::pair<std::string, IpAddress>> avoided_;
  std::map<std::pair<const Range*, size_t>, IpAddress> cursors_;
};

}  // namespace

Range Range::of(const Object& subnet, const json::value& document) {
  using enum Ipv6Mode;
  const Subnet read = subnet_fields.of(document);
  const Ipv6Mode mode = read.address_mode != unset ? read.address_mode : read.ra_mode;
  Range range{&subnet, read.cidr, read.gateway, mode == slaac || mode == dhcpv6_stateless};
  // The Neutron API stores pools unchecked, so one that makes no sense is passed over.
  std::ignore = JsonField::read(document, [&](JsonField in) {
    for (const JsonField& pool : in["allocation_pools"].items()) {
      const auto first = IpAddress::parse(pool["start"].text());
      const auto last = IpAddress::parse(pool["end"].text());
      if (first && last && *first <= *last && read.cidr.contains(*first) && read.cidr.contains(*last))
        range.pools.emplace_back(*first, *last);
    }
  });
  return range;
}

// A short file of many ports and many subnets would otherwise ask for more addresses than fit in memory.
std::span<const Range> AddressPlan::offer_ranges(const Object& network, const Item& at) {
  constexpr size_t most_offered = 1'000'000;
  const auto found = ranges.find(network.key);
  if (found == ranges.end()) return {};
  offered += found->second.size();
  if (offered <= most_offered) return found->second;
  at.refuse(fmt::format("give its addresses: one apply picks for at most {} pairs of port and subnet",
                        most_offered));
  return {};
}

AddressRequest read_address_request(Draft& draft, Object& object, const Object& network, const Item& asked,
                                    std::optional<Mac> mac) {
  AddressRequest request{&object, &network, mac};
  Wishes wishes(draft, request);
  if (asked.given()) {
    wishes.read_list(asked);
  } else if (!draft.addresses.doubtful.contains(&network)) {
    wishes.take_defaults(object.at);
  }
  return request;
}

void assign_addresses(Draft& draft, const State& state) {
  AddressBook book(draft, state);
  for (const bool fresh : {false, true}) {
    for (const AddressRequest& request : draft.addresses.requests) book.claim(request, fresh);
  }
  for (AddressRequest& request : draft.addresses.requests) {
    json::array fixed;
    for (Slot& slot : request.slots) {
      if (!slot.address) book.pick(request, slot);
      if (!slot.address) continue;
      fixed.push_back(json::object{{"subnet_id", slot.from.front()->subnet->key},
                                   {"ip_address", slot.address->to_string()}});
    }
    if (request.mac) {
      request.object->wanted["fixed_ips"] = std::move(fixed);
    } else if (fixed.empty()) {
      request.object->is_incomplete = true;
    } else {
      request.object->wanted[request.address_field] = fixed.front().at("ip_address");
    }
  }
}

}  // namespace weft::model

// Asks who has an address, by ARP or neighbour solicitation. The answers go to the Learner.
#pragma once

#include <set>

#include "respond/agenda.hpp"
#include "respond/context.hpp"

namespace weft::respond {

/// A scan of a subnet makes Weft ask for at most this many of its addresses at a time (RFC 6583).
constexpr size_t most_searches_per_network = 256;

class Prober {
 public:
  explicit Prober(const Context& context) : context_(context) {}

  void change(HostId host, const net::Resolution& resolution, bool added, Time now);
  /// For a routed packet whose destination has no known MAC.
  void search(const Punted& punted, Time now);
  Result<> solicit(const Uuid& port, const IpAddress& target, const IpAddress& source, Mac source_mac,
                   Time now);
  /// False while no host that could ask is connected.
  bool can_check(const AddressKey& key, const net::Binding* behind) const;
  /// Asks the port that had the address or, with `widely`, its whole network.
  void check(const AddressKey& key, const net::Binding* behind, bool widely) const;
  /// The address is no longer known.
  void lost(const AddressKey& key, Time now);
  void tick(Time now);

  /// A route needs it.
  bool is_needed(const AddressKey& key) const { return needs_.contains(key); }
  bool was_asked(const AddressKey& key) const { return is_needed(key) || searches_.contains(key); }

 private:
  struct Asker {
    HostId host;
    Mac mac;
    IpAddress address;

    static Asker named(HostId host, Mac mac, const std::optional<IpAddress>& own, const IpAddress& target);
    auto operator<=>(const Asker&) const = default;
  };
  struct Need {
    std::multiset<Asker> askers;
    Duration retry{};
  };
  struct Search {
    unsigned sent = 0;
    Time last;
  };

  /// Null when the network has too many.
  Search* start_search(const AddressKey& key, Time now);
  void end_search(const AddressKey& key);
  void pursue(const AddressKey& key, Time now);
  /// Who can ask the network for this address, on the host `near` if that will do.
  std::optional<Asker> find_asker(const AddressKey& key, std::optional<HostId> near = {}) const;
  void ask_network(const Asker& asker, const AddressKey& key) const;

  const Context& context_;
  HashMap<AddressKey, Need> needs_;
  Agenda<AddressKey> pursuing_;
  HashMap<AddressKey, Search> searches_;
  HashMap<Uuid, size_t> searches_per_network_;
  Agenda<AddressKey> search_ends_;
};

}  // namespace weft::respond

// Packets that are larger than the network that they are routed to.
#pragma once

#include <map>

#include "respond/agenda.hpp"
#include "respond/context.hpp"

namespace weft::respond {

class Fragmenter {
 public:
  static constexpr size_t most_datagrams_per_network = 64;

  explicit Fragmenter(const Context& context) : context_(context) {}

  /// Fragments the packet where IPv4 allows, and otherwise tells its sender. For some networks it first joins
  /// the fragments of a datagram, so that only the last of the new ones is small.
  void pass(const Punted& punted, Time now);
  void tick(Time now);

 private:
  /// RFC 791 section 3.2, within one network.
  struct Key {
    net::InternalId network;
    IpAddress source;
    IpAddress destination;
    packet::Protocol protocol{};
    uint16_t identification = 0;
    bool operator==(const Key&) const = default;
  };

  struct Datagram {
    /// The first fragment's.
    Bytes header;
    /// By offset. They do not overlap.
    std::map<size_t, Bytes> pieces;
    size_t bytes_held = 0;
    std::optional<size_t> size;

    /// False if it contradicts the others.
    bool add(const packet::Ip& fragment);
  };

  void join(const Punted& punted, const packet::Ip& fragment, Time now);
  void send(const Punted& punted, const packet::Ip& ip) const;
  void forget(const Key& key);

  const Context& context_;
  HashMap<Key, Datagram> datagrams_;
  HashMap<net::InternalId, size_t> per_network_;
  Agenda<Key> expiries_;
};

}  // namespace weft::respond

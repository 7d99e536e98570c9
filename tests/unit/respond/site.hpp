// A small site with the real derivation, and a responder whose effects are recorded.
#pragma once

#include <gtest/gtest.h>

#include "net/core/layout.hpp"
#include "respond/responder.hpp"
#include "wire/packet/nd.hpp"

namespace weft::respond {

using namespace std::chrono_literals;

inline IpAddress ip(std::string_view text) { return IpAddress::parse(text).value(); }
inline Prefix cidr(std::string_view text) { return Prefix::parse(text).value(); }
constexpr Uuid uuid(uint8_t number) { return {{number}}; }
constexpr Mac mac(uint8_t number) { return {{2, 0, 0, 0, 0, number}}; }

struct Sent {
  HostId host;
  Bytes frame;
  of::Actions actions;

  packet::Ethernet ethernet() const { return packet::parse_ethernet(frame).value(); }
  packet::Ip ip() const { return packet::parse_ip(ethernet()).value(); }
  packet::Arp arp() const { return packet::parse_arp(ethernet()).value(); }
  packet::Nd nd() const { return packet::parse_nd(ip()).value(); }
  bool is_arp() const { return ethernet().type == packet::EtherType::arp; }
  bool is_advertisement() const { return !is_arp() && ip().payload[0] == 134; }
};

/// Guest N has port uuid(N), mac(N), OpenFlow port N, and the addresses 10.0.0.N and fd00::N. Guest 2 is on
/// host 1 and guest 3 on host 2. Their network has a router, which is in a VPN.
class Site : public testing::Test, public Effects {
 protected:
  static constexpr Uuid network = uuid(100);
  static constexpr Uuid subnet4 = uuid(104);
  static constexpr Uuid subnet6 = uuid(106);
  static constexpr Uuid router = uuid(110);
  static constexpr Uuid interface = uuid(1);
  static constexpr Uuid vpn = uuid(120);

  Site() {
    for (const uint8_t number : {1, 2}) {
      state.hosts.set(
          {number},
          {.names = {"host"}, .tep = Ipv4{{192, 0, 2, number}}, .provider_ports = {{"wire", {900}}}});
      state.connected_hosts.set({number}, {});
    }
    state.networks.set(network, {});
    state.subnets.set(subnet4, {.network = network, .cidr = cidr("10.0.0.0/16"), .gateway = ip("10.0.0.1")});
    state.subnets.set(subnet6, {.network = network, .cidr = cidr("fd00::/64"), .gateway = ip("fd00::1")});
    state.routers.set(router, {});
    state.vpns.set(vpn, {.routers = {router}});
    for (const uint8_t number : {1, 2, 3}) {
      state.ports.set(uuid(number), {.network = network,
                                     .mac = mac(number),
                                     .fixed_ips = {{subnet4, ip(fmt::format("10.0.0.{}", number))},
                                                   {subnet6, ip(fmt::format("fd00::{}", number))}}});
    }
    edit(state.ports, interface, [](model::Port& port) {
      port.role = model::PortRole::router_interface;
      port.device = router;
    });
    state.plugs.set({{1}, uuid(2)}, {{2}, 2});
    state.plugs.set({{2}, uuid(3)}, {{3}, 3});
    pass(10s);
  }

  void packet_out(HostId host, ByteView frame, const of::Actions& actions) override {
    sent_.push_back({host, {frame.begin(), frame.end()}, actions});
  }
  void learn(const Uuid& on, const IpAddress& address, model::LearntAddress learnt) override {
    ++writes;
    state.learnt.set({on, address}, learnt);
  }
  void forget(const Uuid& on, const IpAddress& address) override { state.learnt.erase({on, address}); }

  template <class V>
  void edit(engine::Input<Uuid, V>& table, const Uuid& id, const auto& change) {
    V value = *table.peek(id);
    change(value);
    table.set(id, value);
  }

  /// Does what the daemon does, for this long, and returns what was sent since the last look.
  std::vector<Sent> pass(Duration time = 0s) {
    for (const Time end = now + time;; now += 100ms) {
      state.engine.run();
      derivation.outputs.services.publish(
          [&](const auto& changes) { responder->services_changed(changes, now); });
      responder->tick(now);
      if (now >= end) return std::exchange(sent_, {});
    }
  }

  void restart() { responder.emplace(state, derivation, *this); }

  of::PacketIn punt(net::Punt reason, Bytes frame, const Uuid& on = network) const {
    of::PacketIn in{.packet = std::move(frame)};
    set(in, net::reg::punt_reason, static_cast<uint64_t>(reason));
    set(in, net::reg::network, derivation.switching.segments.find(on)->id.value);
    return in;
  }
  static void set(of::PacketIn& in, of::Field field, uint64_t value) {
    in.fields.at(static_cast<size_t>(field)) = value;
  }

  /// Returns the answers.
  std::vector<Sent> from_guest(uint8_t guest, of::PacketIn in) {
    set(in, net::reg::flags, in.field(net::reg::flags) | net::flag::from_guest);
    set(in, net::reg::in_port, guest);
    return deliver(derivation.switching.bindings.find(uuid(guest))->at.host, in);
  }
  std::vector<Sent> deliver(HostId host, const of::PacketIn& in) {
    responder->packet_in(host, in, now);
    return std::exchange(sent_, {});
  }

  model::State state;
  net::Derivation derivation{state, {}};
  std::optional<Responder> responder{std::in_place, state, derivation, *this};
  Time now = Time() + 1h;
  int writes = 0;

 private:
  std::vector<Sent> sent_;
};

}  // namespace weft::respond

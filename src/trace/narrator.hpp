// Turns the tables that a packet visits, and its registers, into the operator's terms.
#pragma once

#include "trace/directory.hpp"

namespace weft::trace {

/// What happened on one host, in order.
using Events = std::span<const Event* const>;

class Narrator {
 public:
  Narrator(const Directory& directory, HostId host) : directory_(&directory), host_(host) {}

  /// The steps worth telling. The last event is only looked at, for what became of the one before.
  std::vector<Step> steps(Events events) const;
  /// Why nothing followed the last event.
  Step drop(Events events) const;
  /// Why the packet was sent to the controller.
  Step punt(const Packet& packet) const;

 private:
  std::optional<Step> step(const Event& event, const Packet& after) const;
  std::vector<Step> policing(const Event& event, const Packet& after) const;
  std::optional<Step> route(const Event& event, const Packet& after) const;
  std::optional<Step> way_out(const Packet& before, const Packet& after) const;
  std::optional<Step> translation(const Packet& before, const Packet& after) const;
  Step kept_inside(const Packet& packet) const;
  Step no_route(const Packet& packet) const;
  Step refused_at_entrance(const Packet& packet) const;

  // In security.cpp.
  Step allowed_by(const Event& rule) const;
  Step no_rule(const Packet& packet) const;
  Step forbidden(Events events) const;

  template <class... Args>
  Step say(std::string_view kind, const Named& about, fmt::format_string<Args...> format,
           Args&&... args) const {
    return {host_, kind, fmt::format(format, std::forward<Args>(args)...), about.object};
  }
  Named network_of(const Packet& packet) const;
  Named router_of(const Packet& packet) const;
  Named vrf_of(const Packet& packet) const;

  const Directory* directory_;
  HostId host_;
};

}  // namespace weft::trace

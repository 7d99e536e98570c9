// What Weft says unasked: router advertisements, and where an address now is on a provider network.
#pragma once

#include "respond/agenda.hpp"
#include "respond/context.hpp"

namespace weft::respond {

class Announcer {
 public:
  explicit Announcer(const Context& context) : context_(context) {}

  void change(HostId host, const net::Advertiser& advertiser, bool added, Time now);
  void change(HostId host, const net::Arrival& arrival, bool added, Time now);
  void change(HostId host, const net::Announcement& announcement, bool added, Time now);
  void answer_router_solicitation(const Punted& punted) const;
  void tick(Time now);

 private:
  /// A network on one host.
  using Link = std::pair<HostId, Uuid>;
  using Announced = std::pair<HostId, net::Announcement>;

  struct Routers {
    std::vector<net::Advertiser> current;
    /// Yet to be advertised with a lifetime of zero.
    std::vector<Mac> departed;
    /// Since the last change.
    unsigned sent = 0;
  };

  void advertise(const Link& link, Time now);
  void greet(const Link& link, OfPort port) const;
  void announce(const Announced& announced, Time now);
  /// To all nodes, unless `asker` has an address.
  std::vector<Bytes> advertisements(const Routers& routers, const Punted* asker) const;

  const Context& context_;
  HashMap<Link, Routers> links_;
  Agenda<Link> advertising_;
  Agenda<std::pair<Link, OfPort>> greeting_;
  /// How often each has been sent.
  HashMap<Announced, unsigned> announcements_;
  Agenda<Announced> announcing_;
};

}  // namespace weft::respond

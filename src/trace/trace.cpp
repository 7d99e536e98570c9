// Carries a packet from host to host, and then its reply.
#include "trace/trace.hpp"

#include <set>

#include "net/core/layout.hpp"
#include "trace/departure.hpp"
#include "trace/narrator.hpp"

namespace weft::trace {
namespace {

/// Whether a router turns the packet into an echo reply here.
bool is_echo(const Event* event) {
  return event->is_hit() && (event->is_at(net::table::router_echo) || event->is_at(net::table::reply)) &&
         event->packet.tuple().is_icmp();
}

bool is_output(const Event* event) { return event->kind == Event::Kind::output; }

/// Such a packet is dropped, and weftd only tells its sender.
bool is_unreachable(const Packet& punted) {
  return static_cast<net::Punt>(punted.number(net::reg::punt_reason)) == net::Punt::unreachable;
}
bool is_flood(const Event* event) { return event->is_at(net::table::flood); }

class Journey {
 public:
  Journey(const Directory& directory, const Query& query, const std::optional<Uuid>& addressee)
      : directory_(&directory),

        addressee_(addressee),
        evaluator_(directory.derived.outputs, query.path - 1) {}

  Answer<Trace> travel(const Departure& first) && {
    constexpr size_t most_hosts = 32;
    trace_.request.packet = first.packet.tuple().to_string();
    std::optional<Departure> next = first;
    for (size_t hosts = 0; next; ++hosts) {
      const Departure now = *std::exchange(next, std::nullopt);
      if (!now.host) {
        end(now.verdict, now.step);
        break;
      }
      tell(now.step);
      host_ = *now.host;
      const Named host = directory_->host(host_);
      if (directory_->derived.hosts.dead_hosts.contains(host_)) {
        drop(fmt::format("{} is down: no other host hears it by BFD", host), host);
      } else if (hosts == most_hosts) {
        drop("it goes round in a loop", host);
      } else if (const auto passes = evaluator_.receive(host_, now.packet)) {
        next = cross(*passes);
        trace_.passes.insert(trace_.passes.end(), passes->begin(), passes->end());
      } else {
        return refuse(Refusal::Cause::unreadable_flows, "the flows of {} cannot be followed: {}", host,
                      passes.error().message);
      }
    }
    summarise();
    return std::move(trace_);
  }

 private:
  Story& story() { return trace_.reply ? *trace_.reply : trace_.request; }
  Step here(std::string_view kind, std::string text, const Named& about) const {
    return {host_, kind, std::move(text), about.object};
  }

  void tell(Step step) {
    // Every text starts with one of our own words.
    step.text.front() = static_cast<char>(std::toupper(static_cast<unsigned char>(step.text.front())));
    story().steps.push_back(std::move(step));
  }

  /// The summary lacks its capital and its full stop until summarise().
  std::nullopt_t end(Verdict verdict, const Step& last) {
    // In the order of Verdict.
    constexpr std::array words{"delivered", "dropped", "sent out", "handed to weftd"};
    story().verdict = verdict;
    story().summary = fmt::format("{}{}: {}", words.at(static_cast<size_t>(verdict)),
                                  last.host ? " on " + directory_->host(*last.host).text : "", last.text);
    tell(last);
    return std::nullopt;
  }

  std::nullopt_t drop(std::string why, const Named& about) {
    return end(Verdict::dropped, here("drop", std::move(why), about));
  }

  void summarise() {
    const auto finish = [](std::string& summary) {
      summary.front() = static_cast<char>(std::toupper(static_cast<unsigned char>(summary.front())));
      summary += '.';
    };
    finish(trace_.request.summary);
    if (trace_.reply) {
      if (trace_.reply->verdict == Verdict::dropped || trace_.reply->verdict == Verdict::punted)
        trace_.request.summary += fmt::format(" But the reply is {}.", trace_.reply->summary);
      finish(trace_.reply->summary);
    }
    for (const HostId host : disconnected_) {
      trace_.request.summary += fmt::format(
          " Weft is not connected to {}, which may be down or hold older flows.", directory_->host(host));
    }
  }

  /// Tells what happens on one host, and returns what goes on from there.
  std::optional<Departure> cross(const std::vector<Pass>& passes) {
    if (!directory_->state.connected_hosts.contains(host_)) disconnected_.insert(host_);
    std::vector<const Event*> all;
    for (const Pass& pass : passes) {
      for (const Event& event : pass.events) all.push_back(&event);
    }
    const Narrator narrator(*directory_, host_);
    for (Events events = all;;) {
      const auto stop = std::ranges::find_if(
          events, [](const Event* event) { return is_echo(event) || is_flood(event) || is_output(event); });
      const Events rest(stop, events.end());
      for (Step& step : narrator.steps(events.first(events.size() - rest.size() + (rest.empty() ? 0 : 1))))
        tell(std::move(step));
      if (rest.empty()) return end(Verdict::dropped, narrator.drop(events));
      if (is_flood(*stop)) return flood(rest);
      if ((*stop)->port == of::controller_port && is_unreachable((*stop)->packet))
        return end(Verdict::dropped, narrator.drop(events.first(events.size() - rest.size() - 1)));
      if ((*stop)->port == of::controller_port) return end(Verdict::punted, narrator.punt((*stop)->packet));
      if (is_output(*stop)) return leave(**stop);
      // Both kinds of echo resubmit, so there is a next event.
      events = rest.subspan(1);
      answer_ping(events.front()->packet);
    }
  }

  void answer_ping(const Packet& reply) {
    const Uuid router = directory_->named_by(reply, net::reg::router);
    const Named name = router != Uuid{} ? directory_->router(router) : Named{"a router"};
    end(Verdict::delivered, here("router", fmt::format("{} answers the ping", name), name));
    trace_.reply = {.packet = reply.tuple().to_string()};
  }

  /// Zero unless the output is to a guest. A subport's number is no interface's, so only the register has it.
  Uuid port_reached(const Event& output) const {
    const uint32_t highest = model::highest_guest_port.value;
    if (output.port.value > highest) return {};
    const uint32_t named = output.packet.number(net::reg::out_port);
    const bool is_tagged = output.packet.has(Field::vlan_vid, of::vlan_present);
    const Uuid port = directory_->port_at(host_, output.port.value);
    return port != Uuid{} && is_tagged && named > highest ? directory_->port_at(host_, named) : port;
  }

  std::optional<Departure> leave(const Event& output) {
    if (output.port == model::vxlan_port || output.port == model::gre_port ||
        output.port == model::mpls_udp_port)
      return tunnel(output);
    const Uuid port = port_reached(output);
    return port != Uuid{} ? deliver(port, output.packet) : wire(output.packet);
  }

  std::optional<Departure> deliver(const Uuid& id, const Packet& packet) {
    const model::Port& port = *directory_->state.ports.peek(id);
    const Tuple tuple = packet.tuple();
    const bool owner =
        tuple.destination == IpAddress::link_local(port.mac) ||
        std::ranges::any_of(
            directory_->derived.switching.address_claims.all({port.network, tuple.destination}),
            [&](const net::AddressClaim& claim) { return claim.port == id; });
    std::string text = fmt::format("{} gets it", directory_->port(id));
    if (packet.has(Field::vlan_vid, of::vlan_present))
      text += fmt::format(" in VLAN {} of its trunk", packet.number(Field::vlan_vid) - of::vlan_present);
    if (!owner) {
      text += fmt::format(" as the next hop to {}", tuple.destination);
    } else if (!trace_.reply && addressee_.value_or(id) != id) {
      text += fmt::format(", and not {}, which has the same address", directory_->port(*addressee_));
    }
    end(Verdict::delivered, here("port", text, directory_->port(id)));
    if (trace_.reply || !owner) return std::nullopt;
    trace_.reply = {.packet = tuple.reversed().to_string()};
    return from_port(*directory_, id, packet.reply());
  }

  std::optional<Departure> tunnel(const Event& output) {
    const Packet& sent = output.packet;
    const Ipv4 tep = sent.ipv4(Field::tun_dst);
    const Named other = directory_->tunnel_end(tep);
    const bool mpls = output.port != model::vxlan_port;
    const Step step =
        here("tunnel",
             mpls ? fmt::format("{} with label {} carries it to {}",
                                output.port == model::gre_port ? "GRE" : "UDP",
                                sent.number(Field::mpls_label), other)
                  : fmt::format("VXLAN with VNI {} carries it to {}", sent.number(Field::tun_id), other),
             other);
    const auto host = directory_->host_at(tep);
    const net::Chassis* own = directory_->derived.hosts.chassis.find(host_);
    if (!host || own == nullptr) return end(Verdict::left, step);
    // A dead host is named on arrival.
    const net::Derivation& derived = directory_->derived;
    if (!derived.hosts.dead_hosts.contains(*host) &&
        (derived.hosts.bfd_votes.all(*host).contains({false, host_}) ||
         derived.hosts.bfd_votes.all(host_).contains({false, *host})))
      return drop(fmt::format("the tunnel to {} is down, as BFD shows", other), other);
    Packet arriving = sent.on_the_wire();
    arriving.set(Field::in_port, output.port).set(Field::tun_src, own->tep).set(Field::tun_dst, tep);
    return Departure{arriving.set(Field::tun_id, mpls ? 0 : sent.number(Field::tun_id)), step, host};
  }

  std::optional<Departure> wire(const Packet& frame) {
    const Uuid id = directory_->named_by(frame, net::reg::network);
    const Named network = directory_->network(id);
    if (const auto why = directory_->why_absent(id, frame.tuple().destination)) return drop(*why, network);
    const uint32_t vlan = frame.number(Field::vlan_vid) & ~uint32_t{of::vlan_present};
    const std::string text = fmt::format("the wire of {}{} carries it to ", network,
                                         vlan != 0 ? fmt::format(", VLAN {},", vlan) : "");
    const Mac mac = frame.mac(Field::eth_dst);
    if (const auto host = directory_->host_on_wire(id, mac); host && host != host_)
      return off_wire(*directory_, id, *host, frame,
                      here("provider", text + directory_->host(*host).text, network));
    return end(Verdict::left,
               here("provider", text + (mac != unknown_mac ? mac.to_string() : "its next hop"), network));
  }

  /// No host knows the MAC, so only the copies that leave the hosts can reach its owner.
  std::optional<Departure> flood(Events events) {
    const Packet& packet = events.front()->packet;
    const Uuid id = directory_->named_by(packet, net::reg::network);
    const Named network = directory_->network(id);
    std::vector<std::string> ends;
    Named first_end;
    for (const Event* event : events) {
      if (!is_output(event)) continue;
      const Ipv4 tep = event->packet.ipv4(Field::tun_dst);
      if (event->port == model::vxlan_port) {
        if (directory_->host_at(tep)) continue;
        const Named other = directory_->tunnel_end(tep);
        if (ends.empty()) first_end = other;
        ends.push_back(other.text);
      } else if (port_reached(*event) == Uuid{}) {
        return wire(event->packet);
      }
    }
    const net::Segment* segment = directory_->derived.switching.segments.find(id);
    if (segment != nullptr && segment->is_provider() && packet.has(net::reg::flags, net::flag::from_guest))
      return drop(directory_->why_unmapped(host_, id), directory_->host(host_));

    const IpAddress sought =
        next_hop_of(*directory_, id, packet.tuple()).value_or(packet.tuple().destination);
    if (ends.empty() || directory_->why_absent(id, sought))
      return drop(directory_->why_unanswered(id, sought), network);
    return end(Verdict::left, here("tunnel",
                                   fmt::format("{} does not know where {} is, and floods it to {}", network,
                                               sought, short_list(ends)),
                                   first_end));
  }

  const Directory* directory_;

  std::optional<Uuid> addressee_;
  Evaluator evaluator_;
  HostId host_;
  std::set<HostId> disconnected_;
  Trace trace_;
};

}  // namespace

Answer<Trace> follow(const net::Derivation& derivation, const Query& query) {
  const Directory directory(derivation);
  const auto start = start_of(directory, query);
  if (!start) return std::unexpected(start.error());
  return Journey(directory, query, start->addressee).travel(start->departure);
}

}  // namespace weft::trace

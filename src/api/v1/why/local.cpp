// What each neighbour is told of a local route.
#include "api/v1/why/local.hpp"

#include <ranges>

#include "api/v1/alerts.hpp"
#include "net/rules.hpp"
#include "south/bgp/speaker.hpp"

namespace weft::api::why {
namespace {

Verdict verdict_for_neighbor(const Inquiry& inquiry, const south::NeighborStatus& neighbor,
                             bgp::Family family) {
  if (!is_offered(inquiry.state(), neighbor.address, family))
    return {"family_missing", fmt::format("the neighbour is configured without {}", name_of(family))};
  if (neighbor.state != south::BgpState::established) {
    return {"session_down", fmt::format("the session is down ({}){}{}", name_of(neighbor.state),
                                        neighbor.last_error.empty() ? "" : ": ", neighbor.last_error)};
  }
  if (std::ranges::count(neighbor.families, family) == 0)
    return {"family_missing", fmt::format("the peer does not offer {}", name_of(family))};
  if (neighbor.pending == 0) return {"advertised", "sent"};
  return {"advertised", fmt::format("sent, or among the {} changes that wait to be", neighbor.pending)};
}

class LocalWriter {
 public:
  explicit LocalWriter(const Inquiry& inquiry)
      : inquiry_(inquiry), neighbors_(inquiry.backend.speaker.status().neighbors) {}

  json::object describe(const LocalRoute& route) {
    told_.clear();
    untold_.reset();
    json::array advertisements;
    for (const auto& [key, advertisement] : route.advertisements) {
      json::object shown = describe_route(key, advertisement.forwarding, advertisement.labels);
      shown["neighbors"] = describe_neighbors(key.family());
      advertisements.push_back(std::move(shown));
    }
    json::object shown{
        {"prefix", text_of(route.prefix)},
        {"source", foreign_text(route.source)},
        {"owner", route.owner ? describe_owner(inquiry_.state(), *route.owner) : json::value()},
        {"advertised", !told_.empty()}};
    add_verdict(shown, route.advertisements.empty() ? route.obstacle : sum_up(route));
    shown["problems"] = problems_of(route);
    shown["advertisements"] = std::move(advertisements);
    return shown;
  }

 private:
  json::array describe_neighbors(bgp::Family family) {
    json::array all;
    for (const south::NeighborStatus& neighbor : neighbors_) {
      const Verdict verdict = verdict_for_neighbor(inquiry_, neighbor, family);
      const bool told = verdict.reason == "advertised";
      if (told) told_.insert(neighbor.address);
      if (!told && !untold_) untold_ = verdict;
      json::object shown{{"address", text_of(neighbor.address)}, {"advertised", told}};
      add_verdict(shown, verdict);
      all.push_back(std::move(shown));
    }
    return all;
  }

  Verdict sum_up(const LocalRoute& route) const {
    if (inquiry_.state().bgp_router.peek({}) == nullptr)
      return {"bgp_off", "BGP is not configured: give Weft an AS"};
    if (neighbors_.empty()) return {"no_neighbor", "BGP has no neighbour"};
    if (told_.empty()) return {untold_->reason, "no neighbour can be told"};
    const auto& [key, advertisement] = route.advertisements.front();
    if (key.type != bgp::RouteType::unicast && advertisement.forwarding.targets.empty())
      return {"no_export_target", "the VPN has no export target, so no peer will import it"};
    return {"advertised", fmt::format("{} of {} neighbours are told", told_.size(), neighbors_.size())};
  }

  json::array problems_of(const LocalRoute& route) const {
    const net::Facts& facts = inquiry_.facts();
    std::set<net::Subject> subjects = route.involved;
    if (route.owner) subjects.insert(net::subject(*route.owner));
    for (const net::Ref& member : route.members) {
      subjects.insert(net::subject(member));
      for (const auto& [id, vpn] : inquiry_.state().vpns) {
        if (std::ranges::count(member.kind == net::Kind::router ? vpn.routers : vpn.networks, member.id) != 0)
          subjects.insert(net::subject("vpn", id));
      }
    }
    json::array all;
    for (const net::Subject& subject : subjects) {
      const std::string label = subject_label(inquiry_.state(), {.kind = subject.kind, .id = subject.id});
      for (const auto* table : {&facts.conflicts, &facts.waiting, &facts.warnings}) {
        for (const std::string& message : table->all(subject))
          all.push_back(foreign_text(fmt::format("{}: {}", label, message)));
      }
    }
    return all;
  }

  const Inquiry& inquiry_;
  std::vector<south::NeighborStatus> neighbors_;
  // Of the route that is being described.
  std::set<IpAddress> told_;
  std::optional<Verdict> untold_;
};

/// Where the VPN has nothing, the answer lies with the routes that are in no VPN.
void keep_asked_for(const Inquiry& inquiry, std::vector<LocalRoute>& routes) {
  const auto is_asked = [&](const LocalRoute& route) {
    return route.owner && inquiry.owners.contains(route.owner->id);
  };
  const bool any = std::ranges::any_of(routes, is_asked);
  std::erase_if(routes, [&](const LocalRoute& route) {
    return any ? !is_asked(route) : route.owner && route.owner->kind == net::Kind::vpn;
  });
}

}  // namespace

json::array local_routes(const Inquiry& inquiry) {
  std::vector<LocalRoute> routes = present_routes(inquiry);
  std::ranges::move(absent_routes(inquiry, routes), std::back_inserter(routes));
  if (!inquiry.owners.empty()) keep_asked_for(inquiry, routes);
  std::ranges::sort(routes, {}, [](const LocalRoute& route) {
    return std::tuple(-route.prefix.length(), route.advertisements.empty(), route.owner,
                      std::string_view(route.source));
  });
  LocalWriter writer(inquiry);
  json::array all;
  for (const LocalRoute& route : routes | std::views::take(most_routes + 1))
    all.push_back(writer.describe(route));
  return all;
}

}  // namespace weft::api::why

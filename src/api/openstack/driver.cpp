// /v1/openstack, which the driver in neutron/ speaks.
#include <set>

#include "api/openstack/openstack.hpp"
#include "model/state.hpp"

namespace weft::api {
namespace {

constexpr size_t statuses_per_page = 500;
constexpr unsigned longest_poll_seconds = 60;

std::string_view parameter_or(const Request& request, std::string_view name, std::string_view otherwise) {
  const auto found = request.query.find(name);
  return found != request.query.end() ? std::string_view(found->second) : otherwise;
}

}  // namespace

Response OpenStack::capabilities_of(const std::string& name) const {
  const auto found = hosts_called(backend_->state, name);
  if (found.empty()) return refuse(404, fmt::format("no host has the name {}", quote(name)));
  // A host that was reinstalled is known twice until the old one is forgotten.
  bool tunnels = false;
  bool userspace = false;
  bool vhost_user = false;
  std::set<std::string_view> physical_networks;
  for (const model::Host* host : found) {
    tunnels |= host->tep.has_value();
    userspace |= host->userspace;
    vhost_user |= host->vhost_user;
    for (const auto& [network, port] : host->provider_ports) physical_networks.insert(network);
  }
  json::array networks;
  for (const std::string_view network : physical_networks) networks.push_back(foreign_text(network));
  return respond(wrap("host", json::object{{"tunnels", tunnels},
                                           {"physical_networks", networks},
                                           {"datapath_type", userspace ? "netdev" : "system"},
                                           {"vhost_user", vhost_user}}));
}

Response OpenStack::inventory_of(const Request& request, const std::string& collection) const {
  const Resource* found = collection_at(collection);
  if (found == nullptr) return refuse_path(request);
  return inventory(backend_->documents, *found, parameter_or(request, "after", ""));
}

void OpenStack::serve_changes(const Request& request, const Reply& reply) {
  auto parsed = parse_body(request.body);
  if (!parsed) return reply(refuse(400, parsed.error().message));
  const auto body = std::make_shared<json::object>(std::move(*parsed));
  const Reply touch_and_reply = [this, body, reply](Response response) {
    if (!response.is_refusal()) {
      for (const json::value& change : body->at("changes").get_array()) {
        note_write(std::array{plain_text(change.at("collection")), plain_text(change.at("id"))});
      }
    }
    reply(std::move(response));
  };
  write(*backend_, touch_and_reply, [this, body](Transaction& transaction) {
    return mirror_.apply(transaction, *body, io::Loop::now());
  });
}

void OpenStack::serve_trial(const Request& request, const Reply& reply) {
  auto parsed = parse_body(request.body);
  if (!parsed) return reply(refuse(400, parsed.error().message));
  write(*backend_, reply,
        [this, change = std::make_shared<json::object>(std::move(*parsed))](Transaction& transaction) {
          return mirror_.try_out(transaction, *change, io::Loop::now());
        });
}

void OpenStack::serve_compared(const Request& request, const Reply& reply) {
  if (parameter_or(request, "instance", "") != instance_)
    return reply(refuse(409, "instance: the store has changed since the comparison began"));
  const Response done{200, "{}"};
  if (compared_instance_ == instance_) return reply(done);
  backend_->release([this, reply, done, compared = instance_](const Result<>& stored) {
    if (stored) compared_instance_ = compared;
    reply(stored ? done : refuse_unstored(stored.error()));
  });
}

void OpenStack::serve_statuses(const Request& request, const Reply& reply) {
  const auto after = parse_number<StatusBoard::Position>(parameter_or(request, "after", "0"));
  if (!after) return reply(refuse(400, "after: must be a position from an earlier answer"));
  const auto seconds = parse_number<unsigned>(parameter_or(request, "timeout", "0"));
  if (!seconds || *seconds > longest_poll_seconds) {
    return reply(
        refuse(400, fmt::format("timeout: must be whole seconds from 0 to {}", longest_poll_seconds)));
  }
  if (parameter_or(request, "instance", "") != instance_) return reply(statuses_after(0));
  if (!board().after(*after, 1).empty()) return reply(statuses_after(*after));

  const std::weak_ptr<Poll> pending = *polls_.insert(std::make_shared<Poll>(*loop_)).first;
  const auto end = [this, pending, position = *after, reply] {
    const auto poll = pending.lock();
    polls_.erase(poll);
    reply(statuses_after(position));
  };
  pending.lock()->deadline.after(std::chrono::seconds(*seconds), end);
  pending.lock()->report = board().when_reported(end);
}

Response OpenStack::statuses_after(StatusBoard::Position position) {
  json::array ports;
  json::array floating_ips;
  for (const StatusBoard::Report& report : board().after(position, statuses_per_page)) {
    const auto& [kind, id] = report.key;
    json::object shown{{"id", id.to_string()}, {"status", report.active ? "ACTIVE" : "DOWN"}};
    // The driver ignores a report about a binding that Neutron has since replaced.
    if (kind == Kind::port) shown["binding:host_id"] = backend_->state.ports.peek(id)->host;
    // Tells an unplug and a plug from no change, to a reader that missed the report between.
    if (report.plug_serial != 0) shown["plug_serial"] = report.plug_serial;
    if (report.awaits_link) shown["awaits_link"] = true;
    (kind == Kind::port ? ports : floating_ips).push_back(std::move(shown));
    position = report.position;
  }
  return respond({{"instance", instance_},
                  {"position", position},
                  {"end", board().end()},
                  {"ports", ports},
                  {"floatingips", floating_ips}});
}

}  // namespace weft::api

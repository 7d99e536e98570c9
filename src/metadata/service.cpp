#include "metadata/service.hpp"

#include <boost/json.hpp>

#include "base/json_field.hpp"
#include "metadata/own_data.hpp"

namespace weft::metadata {
namespace {

/// A guest that routes for others must not hand them its own identity.
bool is_own_address(const model::Port& port, const IpAddress& address) {
  return (!address.is_v4() && address.is_link_local()) ||
         std::ranges::count(port.fixed_ips, address, &model::FixedIp::address) != 0;
}

/// Empty unless it is safe in a header.
std::string project_of(const boost::json::value& port) {
  const boost::json::string* id = member_of(port, "project_id").if_string();
  if (id == nullptr) id = member_of(port, "tenant_id").if_string();
  const auto is_plain = [](char letter) { return letter > ' ' && letter < 0x7f; };
  return id != nullptr && std::ranges::all_of(*id, is_plain) ? std::string(*id) : "";
}

bool is_full(const auto& counts, const auto& key, size_t most) {
  const auto found = counts.find(key);
  return found != counts.end() && found->second >= most;
}

void count_down(auto& counts, const auto& key) {
  if (--counts.at(key) == 0) counts.erase(key);
}

}  // namespace

Service::Service(io::Loop& loop, const respond::Context& context, const model::Documents& documents,
                 std::optional<NovaSettings> nova)
    : context_(context), documents_(&documents) {
  if (nova) nova_.emplace(loop, std::move(*nova));
}

void Service::packet_in(HostId host, const of::PacketIn& in, Time now) {
  const auto ethernet = packet::parse_ethernet(in.packet);
  const auto ip = ethernet ? packet::parse_ip(*ethernet) : std::nullopt;
  if (!ethernet || !ip || !ip->is_whole() || ip->protocol != packet::Protocol::tcp ||
      ip->payload.size() < packet::tcp_header_size || ethernet->source.is_multicast() ||
      ethernet->destination.is_multicast())
    return;
  const Uuid* port_id = context_.port_of({host, in, *ethernet, ip});
  const model::Port* port = port_id != nullptr ? context_.state.ports.find(*port_id) : nullptr;
  if (port == nullptr || !is_own_address(*port, ip->source)) return;
  const auto id = connection_for({*port_id, {ip->source, ByteReader(ip->payload).u16()}}, *port,
                                 packet::Envelope::back(*ethernet, *ip), now);
  if (!id) return;
  read(*id, tcp_.receive(*id, ip->payload));
  send_output();
  if (!tcp_.is_open(*id)) end(*id);
}

std::optional<Service::Id> Service::connection_for(const Key& key, const model::Port& port,
                                                   const packet::Envelope& to_guest, Time now) {
  if (const auto known = ids_.find(key); known != ids_.end()) return known->second;
  // Ports of no project are the operator's, and are not one tenant.
  if (connections_.size() == most_in_all || is_full(per_port_, key.port, most_per_port) ||
      (port.project != 0 && is_full(per_project_, port.project, most_per_project)))
    return std::nullopt;
  do {
    last_id_ = last_id_ == TcpServer::last_id ? TcpServer::first_id : last_id_ + 1;
  } while (connections_.contains(last_id_));
  connections_.emplace(last_id_, Connection{key, port.project, to_guest});
  ids_[key] = last_id_;
  ++per_port_[key.port];
  ++per_project_[port.project];
  deadlines_.set(last_id_, now + longest_connection);
  return last_id_;
}

void Service::read(Id id, std::string_view bytes) {
  std::unique_ptr<RequestReader>& reader = connections_.at(id).reader;
  if (!reader || bytes.empty()) return;
  auto request = reader->add(bytes);
  if (request && !*request) return;
  reader.reset();
  if (!request) return answer(id, {400, request.error().message + '\n'});
  serve(id, std::move(*request).value_or(Request{}));
}

void Service::serve(Id id, Request request) {
  Connection& connection = connections_.at(id);
  const Uuid& port_id = connection.key.port;
  const model::Port& port = *context_.state.ports.find(port_id);
  const model::Network* network = context_.state.networks.find(port.network);
  const model::Document* stored = documents_->find(model::Kind::port, port_id.to_string());
  const Response none{404, "this port has no metadata\n"};
  if (stored == nullptr || network == nullptr || port.role != model::PortRole::guest) return answer(id, none);
  const boost::json::value document = boost::json::parse(stored->text());
  if (port.has_metadata)
    return answer(id, own_data(port_id, document, net::full_name_of(port, *network), request));
  std::string project = project_of(document);
  if (!nova_ || !port.device || project.empty()) return answer(id, none);
  // A Windows guest posts its password.
  if (request.method != "GET" && request.method != "POST")
    return answer(id, {405, "only GET and POST are served\n"});
  connection.nova =
      nova_->ask({*port.device, std::move(project), connection.key.guest.address}, std::move(request),
                 [this, id](const Response& response) { answer(id, response); });
}

void Service::answer(Id id, const Response& response) {
  tcp_.answer(id, response.serialise());
  send_output();
}

/// By way of the port's groups, whose conntrack must see both directions.
void Service::send_output() {
  for (const auto& [id, segment] : tcp_.take_output()) {
    const auto found = connections_.find(id);
    const net::Binding* binding = found != connections_.end()
                                      ? context_.derived.switching.bindings.find(found->second.key.port)
                                      : nullptr;
    if (binding == nullptr) continue;
    context_.effects.packet_out(
        binding->at.host, packet::build_tcp(found->second.to_guest, segment),
        of::Actions().set(net::reg::out_port, binding->at.ofport).resubmit(net::table::security_to_port));
  }
}

void Service::end(Id id) {
  tcp_.forget(id);
  send_output();
  const Connection& connection = connections_.at(id);
  ids_.erase(connection.key);
  count_down(per_port_, connection.key.port);
  count_down(per_project_, connection.project);
  deadlines_.cancel(id);
  connections_.erase(id);
}

void Service::tick(Time now) {
  deadlines_.run(now, [this](Id id) { end(id); });
  if (now < next_tcp_tick_) return;
  next_tcp_tick_ = now + std::chrono::milliseconds(250);
  tcp_.tick();
  send_output();
}

}  // namespace weft::metadata
